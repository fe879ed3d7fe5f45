#pragma once

#include <optional>
#include <tb/kernel/pipeline.hpp>

// Each subcommand returns the exit code, and throws kernel::Mistakes for code 2.

namespace tb::cli {

enum ExitCode : std::uint8_t { kDone = 0, kFailure = 1, kBadUsage = 2 };

/// What `run` and `validate` are given.
struct RunArguments {
  Names files;
  Names inputs;
  Names settings;
  Names recorded;
  std::optional<int> seed;
  std::string out = "truebearing-run";
};

kernel::Config config_from(const RunArguments& arguments);

int run(const RunArguments& arguments, kernel::Catalog& catalog);
int validate(const RunArguments& arguments, kernel::Catalog& catalog);
int list_plugins(const std::string& name, bool markdown, kernel::Catalog& catalog);

/// The closing words of a run: which sensor failed, when, and what was done.
std::string narrate(const kernel::Outcome& outcome);

/// Where the command finds what was installed or built beside it.
std::filesystem::path plugin_folder();
std::filesystem::path config_folder();

}  // namespace tb::cli
