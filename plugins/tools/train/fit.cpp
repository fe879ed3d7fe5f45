#include "fit.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <numbers>

#include "learner.hpp"

namespace tb::tools {
namespace {

using Kind = learned::Network::Kind;
using learned::ModelFile;
using Clock = std::chrono::steady_clock;

learned::Variable describe(const learned::Quantity& quantity, const Flights& flights,
                           std::size_t column) {
  std::vector<double> values;
  for (const Flight& flight : flights) {
    for (std::size_t i = 0; i < flight.size(); ++i) {
      if (std::isfinite(flight.row(i)[column])) values.push_back(flight.row(i)[column]);
    }
  }
  if (values.empty()) throw BadInput("the examples have no value of '" + quantity.name + "'");
  const auto count = static_cast<double>(values.size());
  learned::Variable it{quantity, 0, 0, std::ranges::min(values), std::ranges::max(values)};
  for (const double value : values) it.mean += value / count;
  for (const double value : values) it.scale += std::pow(value - it.mean, 2) / count;
  it.scale = it.high > it.low ? std::max(std::sqrt(it.scale), 1e-20) : 1;
  return it;
}

ModelFile blank_model(const Recipe& recipe, const Examples& examples, const Flights& flights,
                      Random random) {
  ModelFile model{recipe.network, examples.rate_hz};
  std::size_t column = 0;
  for (const auto& it : examples.inputs) model.inputs.push_back(describe(it, flights, column++));
  for (const auto& it : examples.targets) {
    describe(it, examples.validation, column);  // for its refusal
    model.outputs.push_back(describe(it, flights, column++));
  }
  const auto inputs = static_cast<int>(model.inputs.size());
  const auto outputs = static_cast<int>(model.outputs.size());
  if (const std::string flaw = model.network.flaw(inputs, outputs); !flaw.empty()) {
    throw BadInput(recipe.path.string() + ": train: " + flaw);
  }
  for (const auto& [rows, columns] : model.network.shapes(inputs, outputs)) {
    const double bound = 1 / std::sqrt(columns > 1 ? columns : model.network.hidden);
    for (int i = 0; i < rows * columns; ++i) {
      model.weights.push_back(static_cast<float>(random.uniform(-bound, bound)));
    }
  }
  return model;
}

/// Where a lane of a batch starts.
struct Window {
  const Flight* flight;
  std::size_t first;
};

/// Flights come in any order, and each one's windows in theirs.
std::vector<Window> windows_of(const Flights& flights, std::size_t steps, Random& random) {
  std::vector<Window> all;
  for (const std::size_t i : shuffled(flights.size(), random)) {
    for (std::size_t first = 0; first < flights[i].size(); first += steps) {
      all.push_back({&flights[i], first});
    }
  }
  return all;
}

Batch batch_of(const ModelFile& model, const std::vector<Window>& lanes, std::size_t steps) {
  Batch batch{static_cast<int>(steps), static_cast<int>(lanes.size())};
  for (const Window& lane : lanes) batch.continues.push_back(lane.first > 0 ? 1 : 0);
  for (std::size_t step = 0; step < steps; ++step) {
    for (const auto& [flight, first] : lanes) {
      const bool ended = first + step >= flight->size();
      const double* value = flight->row(ended ? first : first + step).data();
      for (const auto& it : model.inputs) {
        batch.inputs.push_back(static_cast<float>((*value++ - it.mean) / it.scale));
      }
      for (const auto& it : model.outputs) {
        batch.targets.push_back(ended ? NAN : static_cast<float>((*value++ - it.mean) / it.scale));
      }
    }
  }
  return batch;
}

/// A GRU's lanes each walk on through their flights and keep their state, as in flight. The other
/// networks have no memory, and take single rows in any order.
double run_epoch(const Recipe& recipe, const ModelFile& model, const Flights& flights,
                 Random random, const std::function<double(const Batch&, double)>& learn) {
  const bool remembers = model.network.kind == Kind::kGru;
  const std::size_t longest = std::ranges::max_element(flights, {}, &Flight::size)->size();
  const std::size_t steps = remembers ? std::min<std::size_t>(recipe.sequence, longest) : 1;
  std::vector<Window> windows = windows_of(flights, steps, random);
  for (std::size_t i = windows.size(); !remembers && i > 1; --i) {
    std::swap(windows[i - 1], windows[random.bits() % i]);
  }
  const std::size_t width = std::min<std::size_t>(recipe.batch, windows.size());
  const std::size_t batches = (windows.size() + width - 1) / width;
  double loss = 0;
  for (std::size_t i = 0; i < batches; ++i) {
    std::vector<Window> lanes;
    for (std::size_t lane = 0; lane < width; ++lane) {
      lanes.push_back(windows[((lane * batches) + i) % windows.size()]);
    }
    Batch batch = batch_of(model, lanes, steps);
    if (i == 0) std::ranges::fill(batch.continues, 0);
    loss += learn(batch, static_cast<double>(i) / static_cast<double>(batches));
  }
  return loss / static_cast<double>(batches);
}

/// The rate falls to a twentieth along a cosine.
Lesson lesson_at(const Recipe& recipe, double epoch) {
  const double cosine = std::cos(std::numbers::pi * epoch / recipe.epochs);
  return {recipe.learning_rate * (0.525 + (0.475 * cosine)), recipe.weight_decay,
          recipe.focal_gamma_at(epoch)};
}

/// A checkpoint is a hash, of the recipe and the examples and the rest, and then the rest.
class Checkpoint {
 public:
  Checkpoint(fs::path path, std::string identity, Fit& fit, Optimiser& optimiser)
      : path_(std::move(path)), identity_(std::move(identity)), transfer_([&](Archive archive) {
          archive(fit.model.weights, fit.epochs, fit.best_epoch, optimiser.weights,
                  optimiser.momentum, optimiser.power, optimiser.updates);
        }) {}

  void save() const {
    std::vector<std::byte> bytes;
    transfer_(Archive(bytes));
    const std::string body(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    replace_file(path_, hash_text(identity_ + body) + body);
  }

  [[nodiscard]] bool restore() const {
    const std::string text = read_text(path_);
    const std::string body = text.substr(std::min(text.size(), hash_text("").size()));
    if (!text.starts_with(hash_text(identity_ + body))) return false;
    transfer_(Archive(std::as_bytes(std::span(body))));
    return true;
  }

 private:
  fs::path path_;
  std::string identity_;
  std::function<void(Archive)> transfer_;
};

/// On a terminal it is redrawn in place; elsewhere it is a line every ten seconds.
class ProgressBar {
 public:
  ProgressBar(int epochs, std::size_t done) : epochs_(epochs), first_(static_cast<double>(done)) {}

  void show(double epoch, const Fit& fit) {
    const Clock::time_point now = Clock::now();
    if (now - drawn_ < std::chrono::milliseconds(on_terminal_ ? 100 : 10'000)) return;
    if (epoch <= first_) return;
    drawn_ = now;
    const auto left_s = std::lround(std::chrono::duration<double>(now - started_).count() *
                                    (epochs_ - epoch) / (epoch - first_));
    const std::string loss =
        fit.epochs.empty() ? "" : fmt::format(", loss {:.3f}", fit.epochs.back().validation_loss);
    fmt::print(stderr, "{}[{:<20}] epoch {} of {}{}, at most {} min {} s left{}",
               on_terminal_ ? "\r\033[K" : "", std::string(std::lround(20 * epoch / epochs_), '#'),
               static_cast<int>(epoch) + 1, epochs_, loss, left_s / 60, left_s % 60,
               on_terminal_ ? "" : "\n");
  }
  void clear() const { fmt::print(stderr, "{}", on_terminal_ ? "\r\033[K" : ""); }

 private:
  int epochs_;
  double first_;
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  Clock::time_point started_ = Clock::now();
  Clock::time_point drawn_ = started_;
};

}  // namespace

Fit fit(const Recipe& recipe, const Examples& examples, const Flights& flights, Random random,
        const fs::path& checkpoint) {
  Fit result{blank_model(recipe, examples, flights, random.branch("weights"))};
  ModelFile& best = result.model;
  Learner learner(best.network, static_cast<int>(best.inputs.size()),
                  static_cast<int>(best.outputs.size()));
  if (best.network.kind == Kind::kPolynomial) {
    best.weights = learner.least_squares(batch_of(best, windows_of(flights, 1, random), 1));
  }
  Optimiser optimiser{best.weights};
  const bool watched = !checkpoint.empty();
  const Checkpoint saved(checkpoint, "1" + recipe.text + examples.fingerprint, result, optimiser);
  if (watched && saved.restore()) {
    fmt::print(stderr, "Going on after epoch {}.\n", result.epochs.size());
  }
  ProgressBar bar(recipe.epochs, result.epochs.size());
  for (auto done = static_cast<int>(result.epochs.size());
       done < recipe.epochs && done - result.best_epoch < recipe.patience; ++done) {
    const auto learn = [&](const Batch& batch, double share) {
      if (watched) bar.show(done + share, result);
      return learner.learn(batch, lesson_at(recipe, done + share), optimiser);
    };
    const double loss =
        run_epoch(recipe, best, flights, random.branch(std::to_string(done)), learn);
    if (!std::isfinite(loss)) throw std::runtime_error("training diverged; lower learning_rate");
    ModelFile latest = best;
    latest.weights = optimiser.weights;
    result.epochs.push_back({loss, loss_of(latest, try_out(latest, examples.validation))});
    // The loss changes during the warm-up, so no epoch of it is held against later ones.
    if (done <= recipe.warm_up || result.epochs.back().validation_loss <
                                      result.epochs[result.best_epoch - 1].validation_loss) {
      best = std::move(latest);
      result.best_epoch = done + 1;
    }
    if (watched) saved.save();
  }
  if (watched) bar.clear();
  const std::vector<Outcomes> outcomes = try_out(best, examples.validation);
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    best.outputs[i].correlation_s = correlation_time_s(outcomes[i], best.rate_hz);
  }
  return result;
}

}  // namespace tb::tools
