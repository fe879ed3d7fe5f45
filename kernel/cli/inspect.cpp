#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <tb/period.hpp>
#include <tb/sink.hpp>
#include <tb/topic.hpp>

#include "commands.hpp"

namespace tb::cli {
namespace {

using Json = nlohmann::ordered_json;

constexpr double kPeriodsInAGap = 5;

struct Timing {
  std::string type;
  std::uint64_t count = 0;
  Time first_ns = kNever;
  Time last_ns = kNever;
  Period period{};
  int gaps = 0;
  double longest_gap_s = 0;

  void add(Time time_ns) {
    if (count++ == 0) first_ns = last_ns = time_ns;
    const double step_s = to_seconds(time_ns - std::exchange(last_ns, time_ns));
    if (period.seconds() > 0 && step_s > kPeriodsInAGap * period.seconds()) {
      ++gaps;
      longest_gap_s = std::max(longest_gap_s, step_s);
    }
    period.add(step_s);
  }
};

struct Contents {
  std::vector<Topic> topics;
  std::map<std::string, Timing> channels;
};

class Inspector final : public Sink {
 public:
  Inspector(Setup& setup, Contents& contents) {
    const auto receive = [this, &contents](const Message& message) {
      if (carries<Topic>(channel())) {
        contents.topics.push_back(payload<Topic>(message));
      } else {
        timings_[channel()]->add(time_of(message));
      }
    };
    const auto connect = [this, &contents](const Channel& it) {
      if (!carries<Topic>(it)) timings_[it] = &(contents.channels[it.name] = {it.type->name});
    };
    setup.subscribe({.key = nullptr, .flags = TB_READ_OPTIONAL}, nullptr, {receive, connect});
  }

 private:
  PerChannel<Timing*> timings_;
};

Json span_of(std::uint64_t count, Time first_ns, Time last_ns) {
  Json span = {{"count", count}, {"start", nullptr}, {"end", nullptr}, {"rate", nullptr}};
  if (first_ns == kNever || count == 0) return span;
  span["start"] = to_seconds(first_ns);
  span["end"] = to_seconds(last_ns);
  if (last_ns > first_ns)
    span["rate"] = static_cast<double>(count - 1) / to_seconds(last_ns - first_ns);
  return span;
}

Json to_json(const Contents& contents) {
  Json json = {{"topics", Json::array()}, {"channels", Json::array()}};
  for (const Topic& topic : contents.topics) {
    Json& entry = json["topics"].emplace_back(Json{{"name", topic.name.view()},
                                                   {"type", topic.type.view()},
                                                   {"channels", topic.channels.view()}});
    entry.update(span_of(topic.count, topic.first_ns, topic.last_ns));
  }
  for (const auto& [name, timing] : contents.channels) {
    Json& entry = json["channels"].emplace_back(Json{{"name", name}, {"type", timing.type}});
    entry.update(span_of(timing.count, timing.first_ns, timing.last_ns));
    entry.update({{"gaps", timing.gaps}, {"longest_gap", timing.longest_gap_s}});
  }
  return json;
}

/// Names come from the log, and must not steer the terminal.
std::string printable(std::string text) {
  std::ranges::replace_if(text, [](unsigned char c) { return std::iscntrl(c) != 0; }, '?');
  return text;
}

void print_table(const char* title, const Json& rows, const char* last_title,
                 const std::function<std::string(const Json&)>& last_cell) {
  std::size_t width = std::strlen(title);
  for (const Json& row : rows) width = std::max(width, row["name"].get<std::string>().size());
  constexpr auto kRow = "{:<{}} {:>9} {:>9} {:>15} {:>15}  {}\n";
  const auto fixed = [](const Json& it) {
    return it.is_null() ? "" : fmt::format("{:.2f}", it.get<double>());
  };
  fmt::print("\n");
  fmt::print(kRow, title, width, "count", "rate (Hz)", "from (s)", "to (s)", last_title);
  for (const Json& row : rows) {
    fmt::print(kRow, printable(row["name"]), width, row["count"].get<std::uint64_t>(),
               fixed(row["rate"]), fixed(row["start"]), fixed(row["end"]),
               printable(last_cell(row)));
  }
}

}  // namespace

int inspect(const RunArguments& arguments, bool as_json, std::filesystem::path arrays,
            kernel::Catalog& catalog) {
  kernel::Config config;
  add_inputs(config, arguments);
  if (!arrays.empty()) config.add_setting("sink.arrays.plugin=arrays");
  Contents contents;
  const auto inspector = [&](Setup& setup) { return std::make_unique<Inspector>(setup, contents); };
  kernel::Pipeline pipeline(config, catalog, {.guests = {{"sink", "inspect", inspector}}});
  const kernel::Outcome outcome =
      arrays.empty() ? pipeline.run() : kernel::run_into(pipeline, arrays);
  if (outcome.status == kernel::Outcome::Status::kBadInput)
    throw kernel::Mistakes({outcome.failure});
  if (!outcome.failure.empty()) throw std::runtime_error(outcome.failure);

  const kernel::InstanceInfo source = pipeline.instances().front();
  Json json = {{"format_version", 1}, {"source", source.plugin}, {"warnings", outcome.warnings}};
  json.update(to_json(contents));
  for (const char* group : {"log", "logged"}) {
    if (outcome.figures.contains(group)) json[group] = outcome.figures.at(group);
  }
  if (as_json) {
    fmt::print("{}\n", json.dump(2, ' ', false, Json::error_handler_t::replace));
    return kDone;
  }
  fmt::print("Read by the source '{}'.\n", source.plugin);
  print_table("topic", json["topics"], "becomes",
              [](const Json& row) { return row["channels"].get<std::string>(); });
  print_table("channel", json["channels"], "gaps", [](const Json& row) {
    if (row["gaps"] == 0) return std::string();
    return fmt::format("{}, up to {:.2f} s", row["gaps"].get<int>(),
                       row["longest_gap"].get<double>());
  });
  return kDone;
}

}  // namespace tb::cli
