#pragma once

#include <optional>
#include <tb/ring.hpp>

#include "wire.hpp"

namespace tb::kernel {

struct JournalLimits {
  Time max_delay_ns = 0;  ///< How late a message may be.
  Time history_ns = 0;    ///< How far back a rewind may go.
};

/// `more` may be of an older, shorter version.
tb_verdict sum_of(tb_verdict verdict, const tb_verdict& more);

/// The state buffer of a plugin that reads in order: its recent input sorted by measurement time,
/// with each verdict, and checkpoints of its state. Whatever the order of arrival, the plugin ends
/// up in the state that input in order would have left it in.
class Journal {
 public:
  Journal(Node& node, JournalLimits limits) : node_(&node), limits_(limits) {}

  /// Lets messages wait this long for stragglers. That delays the plugin, and spares it replays.
  void set_lag(Time lag_ns) { lag_ns_ = lag_ns; }
  /// Puts off the replay after a late message until a new one comes, so that several share it.
  void set_deferring(bool defers) { defers_ = defers; }

  /// False if the message is too late to fit in.
  bool deliver(Subscription& subscription, const tb_message& message);

  struct Rewound {
    bool kept;
    Time from_ns;  ///< As far back as it could go.
    bool barred;   ///< By a restart, and not by the length of the history.
  };
  /// Empty if it holds none of the sensors' samples from that time.
  std::optional<Rewound> rewind(const tb_rewind& wanted);

  /// These are about the entry being applied, and do nothing if there is none.
  void note_misfit(double nis, Axes axes) {
    if (has_current()) at(current_).misfit = {static_cast<float>(nis), axes};
  }
  void bar_rewinds() {
    if (has_current()) barrier_ns_ = std::max(barrier_ns_, at(current_).time_ns);
  }

 private:
  /// Counts entries from the start of the run, so it does not shift as old ones are dropped.
  using Position = std::size_t;

  struct Entry {
    Time time_ns = 0;
    Subscription* subscription = nullptr;
    std::uint64_t rank = 0;  ///< Breaks ties in time.
    tb_verdict verdict{};
    std::pair<float, Axes> misfit;
    Packet packet;
  };
  /// The state before the entry at `position`.
  struct Checkpoint {
    Position position = 0;
    Time time_ns = kNever;  ///< Of the entry before.
    std::vector<std::byte> bytes;
  };

  Entry& at(Position position) { return entries_[position - first_]; }
  [[nodiscard]] Position end() const { return first_ + entries_.size(); }
  [[nodiscard]] bool has_current() const { return current_ >= first_ && current_ < end(); }

  Position sort_in_last();
  double misfit_since(Position position, const tb_rewind& wanted);
  void apply(Position position);
  /// With the verdict open to mitigations.
  void apply_first_time(Position position);
  void replay_late(Position from, Position to);
  void save(Position position, Time time_ns);
  Position restore_before(Position position);
  void forget();

  Node* node_;
  JournalLimits limits_;
  Time newest_ns_ = kNever;
  Ring<Entry> entries_;
  Position first_ = 0;
  Position applied_ = 0;    ///< Entries from here on are waiting out the lag.
  Position replayed_ = 0;   ///< The state lacks entries from here on.
  Position idle_from_ = 0;  ///< Long after the last late message.
  Position current_ = 0;
  Time lag_ns_ = 0;
  bool defers_ = false;
  bool holds_buffers_ = false;
  Time barrier_ns_ = kNever;
  std::vector<std::pair<Position, tb_verdict>> undo_;
  Ring<Checkpoint> recent_;   ///< Dense, for late messages. Never empty once input has come.
  Ring<Checkpoint> archive_;  ///< Sparse and older, for rewinds.
};

}  // namespace tb::kernel
