#include <iostream>
#include <tb/lines.hpp>
#include <tb/tool.hpp>

namespace {

namespace fs = std::filesystem;

constexpr std::array kOptions{
    tb_option{"folders", "DIR", "Of runs or studies", TB_OPTION_REQUIRED | TB_OPTION_REPEATS},
    tb_option{"--least", "N", "Leaves out sensors with fewer faults", 0}};

/// Rows begin `time,event,sensor`.
void count(const fs::path& table, std::map<std::string, int>& counts) {
  constexpr std::string_view kRaised = ",raised,";
  tb::LineReader lines(table);
  while (const auto line = lines.next()) {
    const std::size_t at = line->find(kRaised);
    if (at == std::string_view::npos) continue;
    const std::string_view rest = line->substr(at + kRaised.size());
    ++counts[std::string(rest.substr(0, rest.find(',')))];
  }
}

/// The command has parsed the options. To start runs, a tool runs `call.command`.
int tally(const tb::ToolCall& call) {
  const int least = call.number("--least", 1, tb::between(1, 1e6));
  std::map<std::string, int> counts;
  for (const std::string& folder : call.values.at("folders")) {
    if (!fs::is_directory(folder)) throw tb::BadInput(folder + " is no folder");
    for (const auto& entry : fs::recursive_directory_iterator(folder)) {
      const fs::path& file = entry.path();
      if (file.filename() == "faults.csv") count(file, counts);
    }
  }
  for (const auto& [sensor, faults] : counts) {
    if (faults >= least) std::cout << sensor << ' ' << faults << '\n';
  }
  return 0;
}

}  // namespace

TB_TOOL(tally, kOptions, "fault_tally", "Count each sensor's faults over many runs")
