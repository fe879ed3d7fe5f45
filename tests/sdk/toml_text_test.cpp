#include <gtest/gtest.h>

#include <tb/setup.hpp>
#include <tb/toml_text.hpp>

namespace tb {
namespace {

std::string repeated(const std::string& part, int count) {
  std::string text;
  while (count-- > 0) text += part;
  return text;
}

TEST(TomlText, RefusesDeepKeysHoweverTheyAreWritten) {
  for (const std::string& text :
       {repeated("a.", 70), repeated("'#'.", 70), repeated("\",\\\"\".", 70),
        repeated("a.b.c = {x = 1, ", 35), "s = '''a'''' \n" + repeated("a.", 70)}) {
    EXPECT_THROW(check_toml_depth(text, "config"), BadInput) << text;
  }
}

TEST(TomlText, LetsDotsPassThatAreInNoKey) {
  const std::string dots(100, '.');
  for (const std::string& text :
       {"# " + dots, "a = '" + dots + "'", "a = \"\"\"\n\\\"\"\"" + dots + "\"\"\"",
        "a = [" + repeated("0.5, ", 100) + "]", repeated("[a.b]\nc.d = {e.f = 1.5}\n", 100)}) {
    EXPECT_NO_THROW(check_toml_depth(text, "config")) << text;
  }
}

TEST(TomlText, QuotesWhatNeedsIt) {
  EXPECT_EQ(toml_key("imu-0_a"), "imu-0_a");
  EXPECT_EQ(toml_key(""), "\"\"");
  EXPECT_EQ(toml_key("é\"\\\n"), R"("é\"\\\u000a")");
}

}  // namespace
}  // namespace tb
