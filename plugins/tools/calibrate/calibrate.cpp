#include <fmt/format.h>

#include <tb/tool.hpp>

#include "../common/intervals.hpp"
#include "flights.hpp"
#include "trial.hpp"

namespace tb::tools {
namespace {

constexpr std::array kOptions{
    tb_option{"files", "FILE", "Configs (.toml), and healthy logs, each a flight",
              TB_OPTION_REPEATS},
    tb_option{"--rate", "N", "False alarms per hour, of all detectors together; by default, 1", 0},
    tb_option{"--out", "FILE", "The overlay to write; by default, calibrated.toml", 0},
    tb_option{"--input", "CHANNEL=PATH", "A stream of a single flight", TB_OPTION_REPEATS},
    tb_option{"--set", "KEY=VALUE", "Overrides a key of the config", TB_OPTION_REPEATS},
    tb_option{"--study", "STUDY.toml", "Take its flights that have no known fault", 0},
    tb_option{"--strategy", "NAME", "Which of the study's strategies; by default, the first", 0},
    tb_option{"--data", "DIR", "Folder of the study's logs", 0},
    tb_option{"--seeds", "N", "Flights of each simulated scenario", 0},
    tb_option{"--jobs", "N", "Runs at a time; by default, one for each processor", 0},
    tb_option{"--thresholds-only", "", "Leave the sensors as they are", 0},
    tb_option{"--force", "", "Write the overlay even if it makes the check's flights worse", 0}};

constexpr std::string_view kHeading = "# Made by `truebearing calibrate`.";

Study study_of_files(const ToolCall& call) {
  Study study{.title = "", .seeds = 6, .strategies = {{""}}};
  for (const std::string& file : call.values.at("files")) {
    const bool is_config = matches("*.toml", file) || matches("*.TOML", file) ||
                           (!fs::exists(file) && fs::path(file) == fs::path(file).stem());
    if (is_config) {
      study.shared.configs.push_back(file);
    } else {
      study.scenarios.push_back({.name = file, .inputs = {file}});
    }
  }
  for (const std::string& setting : call.values.at("--set")) {
    study.shared.settings.push_back({setting, "--set " + setting});
  }
  if (study.scenarios.empty()) study.scenarios.push_back({"flight"});
  if (study.scenarios.size() > 1 && call.has("--input")) {
    throw BadInput("--input is for one flight; give several of separate streams with --study");
  }
  study.shared.inputs = call.values.at("--input");
  return study;
}

Study study_from(const ToolCall& call) {
  if (!call.has("--study")) {
    if (call.has("--strategy") || call.has("--data")) {
      throw BadInput("--strategy and --data go with --study");
    }
    return study_of_files(call);
  }
  if (call.has("files") || call.has("--input") || call.has("--set")) {
    throw BadInput("with --study, the configs, inputs and settings come from the study");
  }
  Study study = read_study(find_shipped(call.text("--study"), call.configs, "studies"),
                           {call.text("--data")});
  Names names;
  for (const Part& it : study.strategies) names.push_back(it.name);
  const std::string name = call.text("--strategy", names[0]);
  const auto chosen = std::ranges::find(study.strategies, name, &Part::name);
  if (chosen == study.strategies.end()) {
    throw BadInput(fmt::format("unknown strategy '{}'{}", name, suggestion(name, names)));
  }
  study.strategies = {*chosen};
  return study;
}

std::vector<Flight> healthy_flights(const ToolCall& call, const Study& study,
                                    const std::vector<Case>& cases) {
  std::vector<Flight> flights;
  for (const Case& it : cases) {
    if (!it.faults().empty() || it.scenario->has_labelled_fault() || !it.skipped.empty()) continue;
    const int seeds =
        call.number("--seeds", it.scenario->seeds > 0 ? it.scenario->seeds : study.seeds,
                    between(1, kMostRuns));
    // A log is the same flight under every seed.
    for (int i = 0; i < (it.logs_hash.empty() ? seeds : 1); ++i) {
      flights.push_back({&it, it.scenario->first_seed + i});
    }
  }
  if (flights.empty())
    throw BadInput("every flight has a known fault, or cannot be used; calibrate on healthy ones");
  return flights;
}

Trial trial_of(const Flights& flights, const FlatConfig& settings) {
  Trial trial;
  flights.replay(settings, {}, [&](const Replay& replay) {
    trial.hours += replay.duration_s / 3600;
    trial.alarms += std::fmax(replay.alarms, 0);
    trial.ate_rmse_m += replay.ate_rmse_m / static_cast<double>(flights.size());
    trial.diverged += replay.diverged ? 1 : 0;
  });
  return trial;
}

/// Returns how the overlay made those flights worse, or nothing.
std::string check(const Flights& left_out, double rate, Overlay& overlay) {
  if (left_out.size() == 0) {
    overlay.notes.emplace_back("Not checked: with one flight, none can be left out of the fit.");
    return "";
  }
  const Trial before = trial_of(left_out, {});
  const Trial after = trial_of(left_out, overlay.values);
  const Interval found = rate_of(after.alarms, after.hours);
  overlay.notes.push_back(fmt::format(
      "Checked on {} left out ({:.3g} h): {} false alarms, which is {:.3g} to {:.3g} an hour "
      "(95%). Without this overlay: {}.",
      left_out.size(), after.hours, after.alarms, found.low, found.high, before.alarms));
  if (std::isfinite(after.ate_rmse_m)) {
    overlay.notes.push_back(fmt::format("Their mean ate_rmse is {:.3g} m, and {:.3g} m without.",
                                        after.ate_rmse_m, before.ate_rmse_m));
  }
  const double needed_hours = rate_of(0, rate).high;
  if (found.low > rate) {
    overlay.notes.emplace_back("The check failed: they alarm more often than was asked for.");
  } else if (after.hours < needed_hours) {
    overlay.notes.push_back(fmt::format(
        "There is too little flight time to back {:g} an hour: the check needs {:.3g} h with no "
        "alarm, so about {:.3g} h in all.",
        rate, needed_hours, 3 * needed_hours));
  }
  return harm_shown(before, after, rate);
}

std::string overlay_text(const Overlay& overlay) {
  std::string text =
      fmt::format("{} Give it after the configs that it was fitted with.\n", kHeading);
  for (const std::string& note : overlay.notes) text += "# " + note + "\n";
  text += "format_version = 1\n";
  std::string table;
  for (const auto& [key, value] : overlay.values) {
    const std::size_t dot = key.rfind('.');
    if (table != key.substr(0, dot)) text += "\n[" + (table = key.substr(0, dot)) + "]\n";
    text += fmt::format("{} = {}\n", key.substr(dot + 1), value);
  }
  return text;
}

int calibrate(const ToolCall& call) {
  const double rate = call.number("--rate", 1.0, between(1e-9, 3600));
  const int jobs = call.number("--jobs", processors(), between(1, 10'000));
  const fs::path out = call.text("--out", "calibrated.toml");
  if (fs::exists(out) && (fs::is_directory(out) || !read_text(out).starts_with(kHeading))) {
    throw BadInput(out.string() + " exists, and is no earlier calibration; give another --out");
  }
  for (const std::string& file : call.values.at("files")) {
    // The new overlay holds only what it changes, so the old one's figures would be lost.
    if (std::error_code missing; fs::equivalent(file, out, missing))
      throw BadInput(out.string() + " is also an input; give another --out");
  }
  if (!fs::is_directory(fs::absolute(out).parent_path())) {
    throw BadInput("cannot write " + out.string() + ": its folder does not exist");
  }
  const Study study = study_from(call);
  const std::vector<Case> cases = plan(study, call.command, jobs);
  const std::vector<Flight> all = healthy_flights(call, study, cases);
  std::vector<Flight> fitted;
  std::vector<Flight> left_out;
  for (std::size_t i = 0; i < all.size(); ++i) (i % 3 == 1 ? left_out : fitted).push_back(all[i]);
  const Flights flights(call.command, study.folder, jobs, fitted);

  Overlay overlay;
  if (!call.has("--thresholds-only")) {
    fmt::print(stderr, "Fitting the sensors\n");
    fit_sensors(flights, overlay);
  }
  fmt::print(stderr, "Fitting the thresholds\n");
  const double hours = fit_thresholds(flights, rate, overlay);
  overlay.notes.push_back(
      fmt::format("Fitted for {:g} false alarms an hour on {} of {} flights ({:.3g} h).", rate,
                  fitted.size(), all.size(), hours));
  fmt::print(stderr, "Checking\n");
  const std::string harm = check({call.command, study.folder, jobs, left_out}, rate, overlay);
  if (!harm.empty()) overlay.notes.push_back("It makes those flights worse: " + harm + ".");
  for (const auto& [key, value] : overlay.values) fmt::print("  {} = {}\n", key, value);
  fmt::print("{}\n", join(overlay.notes, "\n"));
  if (!harm.empty() && !call.has("--force")) {
    throw std::runtime_error(fmt::format(
        "{} was not written, since it makes the flights that were left out worse: {}. Give more "
        "flights, or --force",
        out.string(), harm));
  }
  replace_file(out, overlay_text(overlay));
  fmt::print("Overlay: {}\n", out.string());
  return 0;
}

}  // namespace
}  // namespace tb::tools

TB_TOOL(tb::tools::calibrate, tb::tools::kOptions, "calibrate",
        "Fit thresholds, noise, delays and drag to healthy flights")
