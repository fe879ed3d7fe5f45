#include "checks.hpp"

#include <fmt/format.h>
#include <tb/abi/tool.h>

#include <fstream>
#include <set>
#include <tb/random.hpp>

namespace tb::validator {
namespace {

using Deeds = std::vector<Stage::Deed>;

void expect(bool kept, const std::string& finding) {
  if (!kept) throw Finding(finding);
}

bool is_a(const Trial& trial, std::string_view kind) { return trial.entry->kind == kind; }

/// For a check that needs an instance.
const Trial& staged(const Trial& trial) {
  if (is_a(trial, "tool")) throw Refusal("a tool is no part of a pipeline");
  return trial;
}

std::string check_entry(const Trial& trial) {
  const tb_entry& entry = *trial.entry;
  expect(entry.size >= offsetof(tb_entry, extension), "its entry is too small");
  expect(entry.description != nullptr && *entry.description != 0, "it has no description");
  expect(entry.version != nullptr, "it has no version");
  if (is_a(trial, "tool")) {
    expect(entry.extension != nullptr && entry.extension(TB_EXTENSION_TOOL) != nullptr,
           "it lacks TB_TOOL");
  } else {
    expect(std::ranges::count(kernel::kAllKinds, std::string_view(entry.kind)) > 0,
           fmt::format("'{}' is no kind of plugin", entry.kind));
    expect(entry.create != nullptr, "it has no `create`");
  }
  return fmt::format("version {}.{}", entry.abi_major, entry.abi_minor);
}

void check_declaration(const Stage::Declared& it) {
  expect(!it.help.empty(), it.key + " has no help");
  for (const double number : it.numbers) {
    expect(it.limits.required != 0 || (number >= it.limits.minimum && number <= it.limits.maximum),
           fmt::format("the default of {}, {}, is outside its own range", it.key, number));
  }
  for (const std::string& text : it.texts) {
    expect(it.choices.empty() || std::ranges::count(it.choices, text) > 0,
           fmt::format("the default of {}, '{}', is none of its choices", it.key, text));
  }
}

std::string check_parameters(const Trial& trial) {
  Trial bare = staged(trial);
  bare.settings = {};
  const kernel::Value* script = trial.settings.find("script");
  if (script != nullptr) bare.settings.set("script", *script);
  const Stage made(bare);
  const std::deque<Stage::Declared>& declared = made.declared;
  // A script that does not load declares nothing more, and would only have its checks skipped.
  expect(script == nullptr || made.failure.empty() || made.failure.starts_with("it needs --set"),
         made.failure);
  std::set<std::string> keys{"plugin", "enabled", "optional", "needs", "for_each"};
  for (const Stage::Declared& it : declared) {
    expect(keys.insert(it.key).second, it.key + " is declared twice, or is a key of the kernel");
    check_declaration(it);
    if (it.limits.type != TB_PARAMETER_NUMBER && it.limits.type != TB_PARAMETER_INTEGER) continue;
    for (const double limit : {it.limits.minimum, it.limits.maximum}) {
      Trial extreme = trial;
      extreme.settings.set(it.key, {.type = kernel::Value::Type::kNumber, .number = limit});
      const Stage stage(extreme);
    }
  }
  return fmt::format("{} declared, and each number tried at its limits", declared.size());
}

std::string check_life_cycle(const Trial& trial) {
  try {
    Stage idle(staged(trial));
    idle.start();
    idle.finish();
  } catch (const Refusal& refusal) {
    if (is_a(trial, "tool")) throw;  // others may well refuse a run with no samples
  }
  Stage stage(trial);
  stage.start();
  try {
    stage.play(0, stage.script.size());
    stage.finish();
  } catch (const Refusal& refusal) {
    throw Finding(std::string("it fails on an ordinary flight: ") + refusal.what());
  }
  return fmt::format("{} outputs on a simulated flight", stage.deeds.size());
}

/// The first deed in which two runs differ, if any.
std::optional<std::string> difference(const Deeds& a, const Deeds& b, const Stage& stage) {
  const auto [first, second] = std::ranges::mismatch(a, b);
  if (first == a.end() && second == b.end()) return {};
  const Stage::Deed& deed = first != a.end() ? *first : *second;
  if (deed.step >= stage.script.size()) return deed.what + " differs";
  return fmt::format("{} differs at {:.2f} s", deed.what,
                     to_seconds(stage.script[deed.step].time_ns));
}

Deeds deeds_of(const Trial& trial) {
  Stage stage(staged(trial));
  stage.run();
  if (stage.is_live) throw Refusal("it is a live source");
  return stage.deeds;
}

std::string check_repeatability(const Trial& trial) {
  const Deeds first = deeds_of(trial);
  Stage second(trial);
  second.run();
  if (const auto found = difference(first, second.deeds, second)) {
    throw Finding("in a second run, " + *found +
                  "; look for static or unset variables, the wall clock, or chance that is not "
                  "from tb::Random");
  }
  return "a second run gives the same";
}

std::string check_restoring(const Trial& trial) {
  if (is_a(trial, "source") || is_a(trial, "fault") || is_a(trial, "sink"))
    throw Refusal(fmt::format("a {} is never restored", trial.entry->kind));
  const Deeds straight = deeds_of(trial);
  Stage stage(trial);
  stage.start();
  constexpr std::size_t kParts = 5;
  std::size_t most_bytes = 0;
  for (std::size_t part = 0; part < kParts; ++part) {
    const std::size_t begin = stage.script.size() * part / kParts;
    const std::size_t end = stage.script.size() * (part + 1) / kParts;
    const std::string saved = stage.save();
    most_bytes = std::max(most_bytes, saved.size());
    const std::size_t kept = stage.deeds.size();
    stage.play(begin, end);
    if (stage.is_replayed())
      stage.replay(TB_REPLAY_LATE);
    else
      stage.deeds.resize(kept);
    stage.restore(saved);
    stage.play(begin, end);
    if (stage.is_replayed()) stage.replay(TB_REPLAY_ENDS);
  }
  stage.finish();
  const auto found = difference(straight, stage.deeds, stage);
  if (!found) return most_bytes > 0 ? fmt::format("{} bytes of state", most_bytes) : "no state";
  if (most_bytes == 0 && !stage.is_replayed() && !is_a(trial, "detector"))
    throw Refusal("it saves nothing, and reads nothing that the kernel replays");
  throw Finding("after going back to a saved state, " + *found +
                "; list in `state` each member that depends on past messages");
}

/// Whether it got through, or else gave up in good order.
bool survives(const Trial& trial, const std::function<void(std::vector<Stage::Step>&)>& edit) {
  if (is_a(trial, "source")) throw Refusal("a source reads no channel");
  Stage stage(staged(trial));
  stage.start();
  edit(stage.script);
  try {
    stage.play(0, stage.script.size());
    stage.finish();
  } catch (const Refusal&) {
    return false;
  }
  return true;
}

std::string check_gaps(const Trial& trial) {
  int refused = 0;
  for (const double gap_s : {0.0, 3600.0}) {
    refused += !survives(trial, [&](std::vector<Stage::Step>& script) {
      const auto third = std::ssize(script) / 3;
      const auto rest = script.erase(script.begin() + third, script.end() - third);
      for (Stage::Step& step : std::span(rest, script.end())) {
        step.time_ns += from_seconds(gap_s);
        if (!step.message) continue;
        step.message->words[0] += from_seconds(gap_s);
        step.message->arrival_ns += from_seconds(gap_s);
      }
    });
  }
  return refused > 0 ? "it stops with an error" : "a third of the flight missing, and an hour";
}

void overwrite(Kept& message, double value) {
  const tb_type& type = *message.channel->type;
  for (const tb_field& field : std::span(type.fields, type.field_count)) {
    if (field.scalar != TB_FIELD_F64) continue;
    // The kernel keeps NaN out of the other fields of a raw sample.
    const bool is_raw = std::strchr(message.channel->name, '.') == nullptr;
    if (std::isnan(value) && is_raw && (field.flags & TB_FIELD_OPTIONAL) == 0) continue;
    std::fill_n(reinterpret_cast<double*>(message.bytes() + field.offset), field.count, value);
  }
}

std::string check_recognising(const Trial& trial) {
  if (trial.entry->recognise == nullptr) throw Refusal("a source reads no channel");
  std::filesystem::create_directories(trial.folder);
  const std::filesystem::path file = trial.folder / "noise";
  Random random;
  std::string noise;
  for (const std::size_t size : {1, 7, 100, 100'000}) {
    while (noise.size() < size) noise += static_cast<char>(random.bits());
    std::ofstream(file, std::ios::binary) << noise;
    *trial.doing = {Text<160>("`recognise`")};
    expect(trial.entry->recognise(file.c_str()) != TB_FORMAT_YES, "it claims a file of noise");
  }
  return "it leaves files of noise alone";
}

std::string check_extremes(const Trial& trial) {
  if (is_a(trial, "source")) return check_recognising(trial);
  int refused = 0;
  for (const double value : {0.0, 1e-300, -1e9, 1e300, kAbsent}) {
    refused += !survives(trial, [&](std::vector<Stage::Step>& script) {
      Random random;
      for (Stage::Step& step : std::span(script).subspan(script.size() / 2)) {
        if (step.message && random.uniform() < 0.2) overwrite(*step.message, value);
      }
    });
  }
  return refused > 0 ? fmt::format("it stops with an error on {} of 5 kinds", refused)
                     : "zero, tiny, huge and NaN";
}

constexpr std::array kChecks{Check{"ABI", check_entry},
                             Check{"parameters", check_parameters},
                             Check{"life cycle", check_life_cycle},
                             Check{"repeatability", check_repeatability},
                             Check{"save and restore", check_restoring},
                             Check{"Jacobians", check_jacobians},
                             Check{"gaps", check_gaps},
                             Check{"extreme values", check_extremes}};

}  // namespace

std::span<const Check> checks() { return kChecks; }

}  // namespace tb::validator
