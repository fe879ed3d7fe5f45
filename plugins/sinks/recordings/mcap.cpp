#include <tb/topic.hpp>

#include "mcap_writer.hpp"

namespace {

constexpr tb::Time kChunkPeriodNs = 500'000'000;

/// Records channels of any type, for viewers and for the `mcap` source.
class Mcap final : public tb::Sink {
 public:
  explicit Mcap(tb::Setup& setup)
      : name_(setup.text("file", "run.mcap", "Name of the file in the run's folder")),
        compress_(setup.choice("compression", {"zstd", "none"},
                               "Of chunks; none if the build has no zstd") == "zstd") {
    setup.subscribe({"channels", {"*", "bus.*"}, "Channels to record"}, nullptr,
                    {.receive = [this](const tb::Message& message) { record(message); },
                     .connect =
                         [this](const tb::Channel& it) {
                           if (!tb::carries<tb::Topic>(it)) channels_[it.index] = {&it};
                         }});
    // Only whole chunks reach the file, and they are all that a killed run leaves.
    setup.every(kChunkPeriodNs, [this] { writer_->write_chunk(); });
  }

 private:
  struct Recorded {
    const tb::Channel* channel = nullptr;
    std::uint16_t id = 0;
  };

  void start() override {
    writer_.emplace(create(name_), compress_);
    for (auto& [index, it] : channels_) it.id = writer_->add_channel(*it.channel);
  }

  void record(const tb::Message& message) {
    const auto found = channels_.find(message.channel->index);
    if (found == channels_.end()) return;
    tb::mcap::encode(message, bytes_);
    writer_->add_message(found->second.id, message.arrival_ns, tb::time_of(message), bytes_);
  }

  void finish() override {
    if (writer_) writer_->close();
  }

  std::string name_;
  bool compress_;
  std::map<std::uint32_t, Recorded> channels_;
  std::optional<tb::mcap::Writer> writer_;
  std::string bytes_;
};

}  // namespace

TB_PLUGIN(Mcap, "mcap", "Records a run for Foxglove, PlotJuggler and replay")
