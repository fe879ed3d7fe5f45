#include <fmt/format.h>

#include "stage.hpp"

namespace tb::validator {

/// The table through which the plugin calls its Stage.
struct Host {
  static Stage& stage(const tb_host* host) { return *static_cast<Stage*>(host->kernel); }

  static void require(const tb_host* host, bool kept, const char* rule) {
    if (!kept) stage(host).breach_ = rule;
  }
  static void require_kind(const tb_host* host, std::string_view kind, const char* rule) {
    require(host, stage(host).trial_.entry->kind == kind, rule);
  }

  static void give(Stage::Declared& it, const kernel::Value& given) {
    using Type = kernel::Value::Type;
    it.numbers.clear();
    it.texts.clear();
    const bool many = given.type == Type::kList || given.type == Type::kTable;
    for (const kernel::Value& item : many ? std::span(given.items) : std::span(&given, 1)) {
      if (given.type == Type::kTable) it.texts.push_back(item.key);
      it.texts.push_back(item.type == Type::kText ? item.text : to_toml(item));
      it.numbers.push_back(item.number);
    }
  }

  static tb_value parameter(const tb_host* host, const tb_parameter* wanted) {
    Stage& self = stage(host);
    require(host, self.plugin_ == nullptr, "it declares a parameter after its constructor");
    const tb_value& usual = wanted->fallback;
    Stage::Declared& it = self.declared.emplace_back(Stage::Declared{
        wanted->key, wanted->help, *wanted,
        std::vector(usual.numbers, usual.numbers + (usual.numbers != nullptr ? usual.count : 0)),
        Names(usual.texts, usual.texts + (usual.texts != nullptr ? usual.count : 0)),
        Names(wanted->choices.texts, wanted->choices.texts + wanted->choices.count)});
    if (const kernel::Value* given = self.trial_.settings.find(it.key)) {
      give(it, *given);
    } else if (wanted->required != 0) {
      self.failure = fmt::format("it needs --set {}=... ({})", it.key, it.help);
    }
    for (const std::string& text : it.texts) it.pointers.push_back(text.c_str());
    return {it.numbers.data(), it.pointers.data(), std::max(it.numbers.size(), it.texts.size())};
  }

  static void subscribe(const tb_host* host, const tb_subscription* wanted) {
    require(host, stage(host).plugin_ == nullptr, "it subscribes after its constructor");
    const tb_value& patterns = wanted->patterns;
    stage(host).subscriptions_.push_back(
        {*wanted, Names(patterns.texts, patterns.texts + patterns.count)});
  }

  static const Channel* advertise(const tb_host* host, const Channel* wanted) {
    require(host, !stage(host).running_, "it advertises a channel once the run has started");
    for (const tb_field& field : std::span(wanted->type->fields, wanted->type->field_count)) {
      require(host, field.offset >= sizeof(Time) && field.offset < wanted->type->size,
              "a field of its message type lies outside the message");
    }
    return stage(host).add_channel(*wanted);
  }

  static void every(const tb_host* host, Time period_ns, tb_status (*tick)(void*), void* context) {
    require(host, period_ns > 0, "it sets a timer with no period");
    stage(host).timers_.push_back({std::max<Time>(period_ns, 1'000'000), tick, context});
  }

  static void publish(const tb_host* host, const Message* message) {
    Stage& self = stage(host);
    require(host, self.running_, "it publishes before the run has started");
    self.note(fmt::format("a message on {}", message->channel->name), content_of(*message));
    if (message->channel->model != nullptr) self.measurements.emplace_back(*message);
  }

  static void report(const tb_host* host, const tb_report* it) {
    require_kind(host, "detector", "it reports, as only a detector may");
    stage(host).note(fmt::format("a report of '{}' on {}", it->kind, it->subject->name),
                     fmt::format("{} {} {} {} {}", it->statistic, it->threshold, it->axes,
                                 it->suspects, it->onset_ns));
  }

  static const tb_health* health(const tb_host* host, std::uint64_t bit) {
    Stage& self = stage(host);
    return &(self.health_[bit] = self.trial_.tape->health(bit, self.now_ns_));
  }

  static const char* alarm(const tb_host* host, std::uint64_t bit, std::uint32_t index) {
    const std::uint32_t state = health(host, bit)->state;
    return index == 0 && (state == TB_SUSPECT || state == TB_FAILED_SENSOR) ? "jump" : nullptr;
  }

  static void decide(const tb_host* host, const tb_verdict* it) {
    require_kind(host, "mitigation", "it passes a verdict, as only a mitigation may");
    stage(host).note("a verdict", fmt::format("{} {} {}", it->rejected_axes, it->anchored_axes,
                                              it->noise_scale));
  }

  static void rewind(const tb_host* host, Time from_ns, std::uint64_t sensors, Axes axes) {
    require_kind(host, "mitigation", "it rewinds, as only a mitigation may");
    stage(host).note("a rewind", fmt::format("{} {} {}", from_ns, sensors, axes));
  }

  static void conclude(const tb_host* host, const tb_fault* faults, std::uint32_t count) {
    require_kind(host, "diagnosis", "it concludes, as only a diagnosis may");
    std::string content;
    for (const tb_fault& it : std::span(faults, count))
      content += fmt::format("{} {} {} {};", it.state, it.isolated, sensors_of(it), axes_of(it));
    stage(host).note("a conclusion", content);
  }

  /// One for each sensor that is unhealthy on the tape.
  static const tb_fault* faults(const tb_host* host, std::uint32_t* count) {
    Stage& self = stage(host);
    self.faults_ = self.trial_.tape->faults(self.now_ns_);
    *count = static_cast<std::uint32_t>(self.faults_.size());
    return self.faults_.data();
  }

  static const void* extension(const tb_host* /*host*/, const char* id) {
    static constexpr tb_guard kGuard{
        .size = sizeof(tb_guard),
        .report = [](auto* host, auto* it, auto* /*basis*/) { report(host, it); },
        .conclude = conclude,
        .faults = faults,
        .set_verdict = [](auto* host, auto /*sensor*/, auto* it) { decide(host, it); },
        .rewind =
            [](auto* host, auto* it) {
              rewind(host, it->from_ns, it->sensors, it->verdict->rejected_axes);
            },
        .misfit = [](auto*, double, auto) {},
        .barrier = [](auto*) {}};
    return std::strcmp(id, TB_EXTENSION_GUARD) == 0 ? &kGuard : nullptr;
  }

  static const char* output_path(const tb_host* host, const char* name) {
    Stage& self = stage(host);
    require(host, self.running_, "it opens a file before the run has started");
    const auto relative = std::filesystem::path(name).lexically_normal();
    if (!relative.has_filename() || relative.is_absolute() || *relative.begin() == "..")
      return nullptr;
    std::error_code ignored;
    create_directories((self.trial_.folder / relative).parent_path(), ignored);
    return (self.answer_ = self.trial_.folder / relative).c_str();
  }

  static tb_host table(Stage& self) {
    return {
        .size = sizeof(tb_host),
        .kernel = &self,
        .instance = "trial",
        .seed = 1,
        .parameter = parameter,
        .refuse = [](auto* host, auto* key,
                     auto* why) { stage(host).failure = fmt::format("{}: {}", key, why); },
        .subscribe = subscribe,
        .advertise = advertise,
        .every = every,
        .publish = publish,
        .forward = [](auto* host, auto* it) { stage(host).note("a sample", content_of(*it)); },
        .now_ns = [](auto* host) { return stage(host).now_ns_; },
        .report = report,
        .health = health,
        .alarm = alarm,
        .sensor_names =
            [](auto* host, auto sensors) {
              return (stage(host).answer_ = stage(host).trial_.tape->names_of(sensors)).c_str();
            },
        .decide = decide,
        .announce = [](auto* host, auto, auto* action) { stage(host).note("an action", action); },
        .rewind = rewind,
        .log =
            [](auto* host, auto level, auto* text) {
              if (level == TB_LOG_ERROR && stage(host).failure.empty()) stage(host).failure = text;
            },
        .summarise = [](auto*, auto*, auto*, double) {},
        .output_path = output_path,
        .extension = extension};
  }
};

tb_host host_for(Stage& stage) { return Host::table(stage); }

}  // namespace tb::validator
