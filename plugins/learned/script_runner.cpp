#include "script_runner.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

namespace tb::learned {

std::optional<Column> find_column(Setup& setup, const char* key, const Channel& channel,
                                  const std::string& field) {
  Names names;
  for (const Column& column : columns_of(*channel.type)) {
    if (!column.is_number()) continue;
    if (column.name == field) return column;
    names.push_back(column.name);
  }
  setup.refuse(
      key, fmt::format("{} has no number '{}'{}", channel.name, field, suggestion(field, names)));
  return std::nullopt;
}

ScriptRunner::ScriptRunner(Setup& setup, std::size_t outputs)
    : setup_(&setup),
      outputs_(outputs),
      path_(setup.path("model", "A module from torch.jit.save. It is a program: trust its source")),
      rows_(
          setup.integer("window", 1, between(1, 10'000), "Steps that it sees, the oldest first")) {
  std::set<std::string> others;
  for (const std::string& input :
       setup.texts("inputs", {}, "Its columns: FIELD, or the latest of CHANNEL.FIELD")) {
    const std::size_t dot = input.rfind('.');
    fields_.push_back(
        {dot == std::string::npos ? "" : input.substr(0, dot), input.substr(dot + 1)});
    others.insert(fields_.back().channel);
  }
  others.erase("");
  for (const std::string& name : others) {
    setup.subscribe({.key = nullptr, .fallback = {name}, .flags = TB_READ_FEEDBACK | TB_READ_ONE},
                    nullptr,
                    {[this, name](const Message& message) { take(name, message); },
                     [this, name](const Channel& channel) { bind(name, channel); }});
  }
  if (fields_.empty()) setup.refuse("inputs", "needs at least one field");
  if (fields_.empty() || path_.empty() || outputs == 0) return;
  try {
    // A copy takes the trial, which may change a module's state.
    Script trial(path_);
    forward(trial, std::vector<float>(rows_ * fields_.size()));
    script_ = std::make_unique<Script>(path_);
  } catch (const BadInput& error) {
    setup.refuse("model", error.what());
  }
}

void ScriptRunner::connect(const Channel& channel) { bind("", channel); }

void ScriptRunner::bind(const std::string& name, const Channel& channel) {
  for (Field& field : fields_) {
    if (field.channel == name) field.column = find_column(*setup_, "inputs", channel, field.name);
  }
}

void ScriptRunner::take(const std::string& name, const Message& message) {
  for (Field& field : fields_) {
    if (field.channel == name && field.column) field.latest = field.column->read(message.data);
  }
}

std::vector<double> ScriptRunner::forward(Script& script, std::span<const float> window) const {
  std::vector<double> y = script.forward(window, static_cast<int>(fields_.size()));
  if (y.size() == outputs_) return y;
  throw BadInput(fmt::format("{} gives {} numbers, but the config needs {}", path_.string(),
                             y.size(), outputs_));
}

std::vector<double> ScriptRunner::step(const Message& message) {
  ++steps_;
  take("", message);
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!std::ranges::all_of(fields_, is_finite, &Field::latest)) return {};
  const std::size_t full = rows_ * fields_.size();
  if (window_.size() == full) window_.erase(window_.begin(), window_.begin() + std::ssize(fields_));
  for (const Field& field : fields_) window_.push_back(static_cast<float>(field.latest));
  if (window_.size() < full) return {};
  std::vector<double> y = forward(*script_, window_);
  if (!std::ranges::all_of(y, is_finite)) return {};
  ++answers_;
  return y;
}

void ScriptRunner::state(Archive& archive) {
  for (Field& field : fields_) archive(field.latest);
  archive(*script_, window_, steps_, answers_);
}

std::string ScriptRunner::complaint() const {
  if (2 * answers_ >= steps_) return "";
  return fmt::format(
      "{} answered only {} of {} messages: an input was missing, or an output was "
      "not finite",
      path_.string(), answers_, steps_);
}

}  // namespace tb::learned
