#include <fmt/format.h>

#include <tb/estimate.hpp>

#include "engine.hpp"

namespace tb::kernel {

void Rewinder::carry_out() {
  // By index and by copy, since an announcement may lead to another request.
  for (std::size_t i = 0; i < requests_.size(); ++i) {  // NOLINT(modernize-loop-convert)
    Request request = requests_[i];
    tb_rewind& wanted = request.wanted;
    wanted.verdict = &request.verdict;
    std::optional<Journal::Rewound> result;
    for (Node& node : engine_->nodes) {
      const auto its = node.journal ? node.journal->rewind(wanted) : std::nullopt;
      if (its && (!result || node.name == "main")) result = its;
    }
    if (request.mitigation == nullptr || !result) continue;

    const Time now_ns = engine_->dispatcher.now_ns();
    std::string deed = result->kept ? "rewound" : "tried a rewind, which the others fit worse";
    if (result->kept && result->from_ns > wanted.onset_ns) {
      deed += fmt::format(" {:.1f} s, short of the onset: {}", to_seconds(now_ns - result->from_ns),
                          result->barred ? "the filter restarted" : "run.history ends there");
    }
    engine_->announce(request.mitigation, wanted.sensors, deed);
    if (result->kept) refresh_detectors();
  }
  requests_.clear();
}

/// What a detector remembers of innovations came from a past that has just been replaced.
void Rewinder::refresh_detectors() {
  const auto is_of_innovations = [](const Subscription& it) {
    return !it.wires.empty() && carries<Innovation>(*it.wires[0]);
  };
  for (Node& node : engine_->nodes) {
    if (!node.detector || !node.live || node.journal) continue;
    if (node.gives_basis) {
      node.set_replay(TB_REPLAY_REWIND);
      node.set_replay(TB_REPLAY_ENDS);
    } else if (std::ranges::any_of(node.subscriptions, is_of_innovations)) {
      node.restore(node.first_state);
    }
  }
}

}  // namespace tb::kernel
