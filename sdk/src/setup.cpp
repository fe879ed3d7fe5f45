#include <tb/setup.hpp>

namespace tb {
namespace {

using Subscription = detail::Link::Subscription;

/// Texts in the form that crosses the boundary.
class Pointers {
 public:
  explicit Pointers(const Names& names) {
    for (const std::string& name : names) pointers_.push_back(name.c_str());
  }
  [[nodiscard]] tb_value value() const { return {nullptr, pointers_.data(), pointers_.size()}; }

 private:
  std::vector<const char*> pointers_;
};

tb_status on_connect(void* context, const Channel* channel) {
  auto& self = *static_cast<Subscription*>(context);
  return detail::guarded(self.link->host, [&] { self.reader.connect(*channel); });
}

tb_status on_receive(void* context, const Message* message) {
  auto& self = *static_cast<Subscription*>(context);
  self.link->message = message;
  return detail::guarded(self.link->host, [&] { self.reader.receive(*message); });
}

tb_status on_commit(void* context, const Message* message, const tb_verdict* verdict) {
  auto& self = *static_cast<Subscription*>(context);
  self.link->message = message;
  return detail::guarded(self.link->host, [&] { self.reader.commit(*message, *verdict); });
}

tb_status on_tick(void* context) {
  auto& self = *static_cast<detail::Link::Timer*>(context);
  return detail::guarded(self.link->host, self.tick);
}

}  // namespace

tb_status detail::report_exception(const tb_host* host) noexcept {
  const auto log = [host](const char* cause) {
    if (host != nullptr) host->log(host, TB_LOG_ERROR, cause);
  };
  try {
    throw;
  } catch (const BadInput& error) {
    log(error.what());
    return TB_BAD_INPUT;
  } catch (const std::exception& error) {
    log(error.what());
  } catch (...) {
    log("threw something that is no std::exception");
  }
  return TB_FAILED;
}

tb_value Setup::declare(std::uint32_t type, const char* key, const char* help, tb_value fallback,
                        Range range, tb_parameter more) {
  const tb_parameter parameter{
      sizeof(tb_parameter), type,          key,           range.unit,  help,         fallback,
      more.choices,         range.minimum, range.maximum, more.length, more.required};
  return host()->parameter(host(), &parameter);
}

bool Setup::flag(const char* key, bool fallback, const char* help) {
  const double value = fallback ? 1 : 0;
  return *declare(TB_PARAMETER_FLAG, key, help, {&value, nullptr, 1}).numbers != 0;
}

int Setup::integer(const char* key, int fallback, Range range, const char* help) {
  const double value = fallback;
  range.minimum = std::max<double>(range.minimum, std::numeric_limits<int>::min());
  range.maximum = std::min<double>(range.maximum, std::numeric_limits<int>::max());
  return static_cast<int>(
      *declare(TB_PARAMETER_INTEGER, key, help, {&value, nullptr, 1}, range).numbers);
}

double Setup::number(const char* key, double fallback, Range range, const char* help) {
  return *declare(TB_PARAMETER_NUMBER, key, help, {&fallback, nullptr, 1}, range).numbers;
}

Time Setup::duration(const char* key, double fallback_s, const char* help, double minimum_s) {
  return from_seconds(number(key, fallback_s, between(minimum_s, 1e6, "s"), help));
}

std::vector<double> Setup::numbers(const char* key, const std::vector<double>& fallback,
                                   Range range, const char* help, std::uint32_t length) {
  tb_parameter more{};
  more.length = length;
  const tb_value value = declare(TB_PARAMETER_NUMBERS, key, help,
                                 {fallback.data(), nullptr, fallback.size()}, range, more);
  return {value.numbers, value.numbers + value.count};
}

Triple Setup::triple(const char* key, const Triple& fallback, Range range, const char* help) {
  const auto values = numbers(key, {fallback.begin(), fallback.end()}, range, help, 3);
  return {values[0], values[1], values[2]};
}

std::string Setup::text(const char* key, const std::string& fallback, const char* help) {
  const char* letters = fallback.c_str();
  return *declare(TB_PARAMETER_TEXT, key, help, {nullptr, &letters, 1}).texts;
}

std::string Setup::choice(const char* key, const Names& choices, const char* help) {
  const Pointers pointers(choices);
  tb_parameter more{};
  more.choices = pointers.value();
  return *declare(TB_PARAMETER_TEXT, key, help, {nullptr, more.choices.texts, 1}, {}, more).texts;
}

Names Setup::texts(const char* key, const Names& fallback, const char* help, const Names& choices) {
  const Pointers pointers(choices);
  tb_parameter more{};
  more.choices = pointers.value();
  const tb_value value =
      declare(TB_PARAMETER_TEXTS, key, help, Pointers(fallback).value(), {}, more);
  return {value.texts, value.texts + value.count};
}

Axes Setup::axes(const char* key, Axes fallback, const char* help) {
  const Names all(kAxisNames.begin(), kAxisNames.end());
  Names usual;
  for (std::size_t bit = 0; bit < all.size(); ++bit) {
    if (((fallback >> bit) & 1U) != 0) usual.push_back(all[bit]);
  }
  Axes chosen = 0;
  for (const std::string& name : texts(key, usual, help, all)) {
    chosen |= 1U << (std::ranges::find(all, name) - all.begin());
  }
  return chosen;
}

std::map<std::string, std::string> Setup::table(const char* key, const char* help) {
  const tb_value value = declare(TB_PARAMETER_TABLE, key, help, {});
  std::map<std::string, std::string> entries;
  for (std::size_t i = 0; i + 1 < value.count; i += 2) entries[value.texts[i]] = value.texts[i + 1];
  return entries;
}

std::filesystem::path Setup::path(const char* key, const char* help, bool required) {
  const char* none = "";
  tb_parameter more{};
  more.required = required ? 1 : 0;
  return *declare(TB_PARAMETER_PATH, key, help, {nullptr, &none, 1}, {}, more).texts;
}

void Setup::refuse(const char* key, const std::string& cause) {
  host()->refuse(host(), key, cause.c_str());
}

void Setup::subscribe(const Input& input, const tb_type* type, Reader reader) {
  const Names patterns =
      input.key != nullptr ? texts(input.key, input.fallback, input.help) : input.fallback;
  const Pointers pointers(patterns);
  Subscription& self = link_->subscriptions.emplace_back(Subscription{link_, std::move(reader)});
  const tb_subscription subscription{sizeof(tb_subscription),
                                     input.flags,
                                     input.key != nullptr ? input.key : "input",
                                     pointers.value(),
                                     type,
                                     &self,
                                     self.reader.connect ? on_connect : nullptr,
                                     on_receive,
                                     self.reader.commit ? on_commit : nullptr};
  host()->subscribe(host(), &subscription);
}

const Channel& Setup::advertise(const std::string& name, const tb_type* type,
                                const std::string& sensor, std::uint32_t flags,
                                const tb_model* model) {
  const Channel wanted{sizeof(Channel), 0, name.c_str(), type, sensor.c_str(), 0, model, flags, 0};
  return *host()->advertise(host(), &wanted);
}

void Setup::every(Time period_ns, std::function<void()> tick) {
  auto& timer = link_->timers.emplace_back(detail::Link::Timer{link_, std::move(tick)});
  host()->every(host(), period_ns, on_tick, &timer);
}

}  // namespace tb
