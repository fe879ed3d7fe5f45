#include "commands.hpp"

namespace tb::cli {

const tb_tool& tool_of(const tb_entry& entry) {
  const void* tool = entry.extension != nullptr ? entry.extension(TB_EXTENSION_TOOL) : nullptr;
  if (tool == nullptr) {
    throw std::runtime_error("the tool '" + std::string(entry.name) + "' lacks TB_TOOL");
  }
  return *static_cast<const tb_tool*>(tool);
}

int run_tool(const tb_tool& tool, const std::vector<Names>& given, const Names& plugin_folders) {
  Names folders;
  for (const std::string& folder : plugin_folders) {
    folders.push_back(std::filesystem::absolute(folder));
  }
  setenv("TRUEBEARING_PLUGIN_PATH", join(folders, ":").c_str(), 1);

  std::vector<std::vector<const char*>> texts(given.size());
  std::vector<tb_value> values;
  for (std::size_t i = 0; i < given.size(); ++i) {
    for (const std::string& text : given[i]) texts[i].push_back(text.c_str());
    values.push_back({nullptr, texts[i].data(), texts[i].size()});
  }
  const std::filesystem::path command = std::filesystem::read_symlink("/proc/self/exe");
  const std::filesystem::path configs = config_folder();
  const tb_tool_call call{sizeof(tb_tool_call), command.c_str(), configs.c_str(), values.data()};
  return tool.run(&call);
}

}  // namespace tb::cli
