#include "page.hpp"

#include "page_assets.hpp"

namespace tb::report {

std::string make_page(std::string_view json, std::string_view script) {
  std::string page =
      "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<title>truebearing report</title>\n<style>\n";
  page.append(assets::dygraph_min_css).append("\n").append(assets::page_css);
  page += "</style>\n</head>\n<body>\n<noscript>This report needs JavaScript.</noscript>\n";
  page.append("<script type=\"application/json\" id=\"data\">").append(json).append("</script>\n");
  page.append("<script>\n").append(assets::dygraph_min_js).append("\n</script>\n");
  page.append("<script type=\"module\">\n").append(assets::page_js).append(script);
  return page + "</script>\n</body>\n</html>\n";
}

}  // namespace tb::report
