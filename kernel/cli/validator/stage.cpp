#include "stage.hpp"

#include <fmt/format.h>

#include <fstream>
#include <sstream>

namespace tb::validator {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kReads = 2000;

}  // namespace

Stage::Stage(const Trial& trial) : trial_(trial), host_(host_for(*this)) {
  fs::remove_all(trial_.folder);
  fs::create_directories(trial_.folder);
  *trial_.doing = {Text<160>("its constructor")};
  const tb_plugin* plugin = nullptr;
  if (trial_.entry->create(&host_, &plugin) != TB_OK && failure.empty())
    breach_ = "its constructor fails and gives no cause";
  plugin_ = plugin;
  if (!breach_.empty()) throw Finding(breach_);
}

Stage::~Stage() {
  *trial_.doing = {Text<160>("its destructor")};
  if (plugin_ != nullptr) plugin_->destroy(plugin_->self);
}

template <class Function, class... Arguments>
tb_status Stage::call(std::string_view name, Function* function, Arguments... arguments) {
  if (!failure.empty()) throw Refusal(failure);
  if (function == nullptr) return TB_END;
  *trial_.doing = {Text<160>(name), running_ ? now_ns_ : kNever};
  const tb_status status = function(arguments...);
  if (!breach_.empty()) throw Finding(breach_);
  if (!failure.empty()) throw Refusal(failure);
  if (status > TB_END) throw Finding(fmt::format("it fails in {} and gives no cause", name));
  return status;
}

const Channel* Stage::add_channel(const Channel& wanted) {
  Own& own = channels_.emplace_back(Own{wanted, wanted.name, wanted.sensor});
  own.channel.index = static_cast<std::uint32_t>(trial_.tape->channels.size() + channels_.size());
  own.channel.name = own.name.c_str();
  own.channel.sensor = own.sensor.c_str();
  own.channel.sensor_bit = own.sensor.empty() ? 0 : 1ULL << 63U;
  own.channel.readers = 1;
  return &own.channel;
}

/// Those that it names, or failing that the first of its type.
std::vector<const Channel*> Stage::channels_for(const Subscription& subscription) const {
  const tb_subscription& wanted = subscription.table;
  std::vector<const Channel*> fitting = trial_.tape->channels;
  std::erase_if(fitting, [&](const Channel* it) {
    return (wanted.type != nullptr && (std::strcmp(wanted.type->name, it->type->name) != 0 ||
                                       wanted.type->size > it->type->size)) ||
           ((wanted.flags & TB_READ_MODELS) != 0 && it->model == nullptr) ||
           ((it->flags & TB_CHANNEL_TRUTH) != 0 && std::strcmp(trial_.entry->kind, "sink") != 0);
  });
  std::vector<const Channel*> named = fitting;
  std::erase_if(named, [&](auto* it) { return !matches_any(subscription.patterns, it->name); });
  const bool stands_in = named.empty() && (wanted.flags & TB_READ_OPTIONAL) == 0;
  if (stands_in) named = fitting;
  if (named.size() > 1 && (stands_in || (wanted.flags & TB_READ_ONE) != 0)) named.resize(1);
  return named;
}

void Stage::connect(std::size_t index) {
  const Tape& tape = *trial_.tape;
  const tb_subscription& wanted = subscriptions_[index].table;
  std::vector<const Channel*> channels = channels_for(subscriptions_[index]);
  const auto add = [&](const Kept& it) {
    const bool in_order = (wanted.flags & TB_READ_ORDERED) != 0;
    script.push_back({in_order ? it.time_ns() : it.arrival_ns, index, it});
  };
  for (const Kept& it : tape.messages) {
    if (std::ranges::count(channels, it.channel) > 0) add(it);
  }
  if (channels.empty() && wanted.type != nullptr && (wanted.flags & TB_READ_OPTIONAL) == 0) {
    channels = {add_channel({sizeof(Channel), 0, "made_up", wanted.type, "made_up", 0, {}, 0, 0})};
    std::ranges::for_each(
        make_up(*channels[0], tape.messages.front().arrival_ns, tape.messages.back().arrival_ns),
        add);
  }
  for (const Channel* it : channels)
    call(fmt::format("`connect` to {}", it->name), wanted.connect, wanted.context, it);
}

void Stage::start() {
  if (!failure.empty()) throw Refusal(failure);
  const auto& messages = trial_.tape->messages;
  if (std::strcmp(trial_.entry->kind, "source") == 0) {
    script.resize(kReads, {0, SIZE_MAX});
  } else {
    for (std::size_t i = 0; i < subscriptions_.size(); ++i) connect(i);
    for (std::size_t i = 0; i < timers_.size(); ++i) {
      for (Time due_ns = messages.front().arrival_ns + timers_[i].period_ns;
           due_ns < messages.back().arrival_ns; due_ns += timers_[i].period_ns) {
        script.push_back({due_ns, i});
      }
    }
    std::ranges::stable_sort(script, {}, &Step::time_ns);
  }
  running_ = true;
  call("`start`", plugin_->start, plugin_->self);
}

void Stage::play(std::size_t begin, std::size_t end) {
  for (step_ = begin; step_ < end; ++step_) {
    const Step& step = script[step_];
    now_ns_ = step.time_ns;
    for (auto& [bit, health] : health_) health = trial_.tape->health(bit, now_ns_);
    if (step.message) {
      const tb_subscription& to = subscriptions_[step.index].table;
      const Message message = step.message->message();
      const tb_verdict verdict{sizeof(tb_verdict), 0, 0, 1};
      const std::string name = std::string("handling ") + message.channel->name;
      call(name, to.receive, to.context, &message);
      call(name, to.commit, to.context, &message, &verdict);
    } else if (step.index < timers_.size()) {
      call("its timer", timers_[step.index].tick, timers_[step.index].context);
    } else {
      double progress = 0;
      const tb_status status = call("`read`", plugin_->read, plugin_->self, &progress);
      is_live = std::isnan(progress);
      if (status != TB_OK || is_live) return;
    }
  }
}

void Stage::finish() {
  step_ = script.size();
  call("`finish`", plugin_->finish, plugin_->self);
  std::vector<fs::path> files(fs::recursive_directory_iterator(trial_.folder), {});
  std::ranges::sort(files);
  for (const fs::path& file : files) {
    if (!fs::is_regular_file(file)) continue;
    std::ostringstream content;
    content << std::ifstream(file, std::ios::binary).rdbuf();
    note("the file " + file.filename().string(), content.str());
  }
}

void Stage::run() {
  start();
  play(0, script.size());
  finish();
}

std::string Stage::save() {
  const void* bytes = nullptr;
  std::size_t count = 0;
  call("`state`, saving", plugin_->save, plugin_->self, &bytes, &count);
  return count > 0 ? std::string(static_cast<const char*>(bytes), count) : "";
}

void Stage::restore(const std::string& saved) {
  call("`state`, restoring", plugin_->restore, plugin_->self,
       static_cast<const void*>(saved.data()), saved.size());
}

void Stage::replay(std::uint32_t phase) {
  replay_ = phase;
  call("`on_replay`", plugin_->replay, plugin_->self, phase);
}

bool Stage::is_replayed() const {
  return std::ranges::any_of(subscriptions_,
                             [](auto& it) { return (it.table.flags & TB_READ_ORDERED) != 0; });
}

void Stage::note(std::string what, std::string_view content) {
  if (replay_ == TB_REPLAY_ENDS)
    deeds.push_back({step_, std::move(what), std::hash<std::string_view>()(content)});
}

}  // namespace tb::validator
