#include "window.hpp"

#include <Eigen/Cholesky>

#include "normal_equations.hpp"

namespace tb::smoother {
namespace {

constexpr int kBiases = 6;

/// For structs of fixed-size matrices, which are plain bytes without being trivially copyable.
template <class Element>
void transfer_bytes(Archive& archive, std::vector<Element>& elements) {
  std::size_t count = elements.size();
  archive(count);
  elements.resize(count);
  archive.bytes(elements.data(), count * sizeof(Element));
}

}  // namespace

void Window::declare(std::vector<Aid> aids, std::span<const Wander> extras) {
  aids_ = std::move(aids);
  marks_.resize(aids_.size());
  wanders_.resize(kBiases);
  wanders_.insert(wanders_.end(), extras.begin(), extras.end());
  close();
}

void Window::close() {
  values_ = {{}, Eigen::MatrixXd(wanders_.size(), 0), {}};
  links_.clear();
  aidings_.clear();
  marks_.assign(marks_.size(), {});
  landmarks_.all().clear();
}

void Window::open(const Belief& belief, const FeatureFrame& image) {
  close();
  const Eigen::MatrixXd weight = whitening(belief.covariance);
  prior_ = Prior::from_information(belief.nav, belief.slow, weight.transpose().lazyProduct(weight),
                                   Eigen::VectorXd::Zero(weight.rows()));
  values_.frames = {belief.nav};
  values_.slow = belief.slow;
  landmarks_.observe(0, image);
  begin_link();
}

void Window::begin_link() {
  pending_ = {};
  pending_.delta.biases = values_.slow.rightCols<1>().head<kBiases>();
}

void Window::integrate(const Inertial& imu, double dt_s) {
  pending_.add(imu, dt_s);
  for (int i = 0; i < kBiases; ++i)
    wanders_[i].random_walk = i < 3 ? imu.gyro_bias_walk : imu.accel_bias_walk;
}

Nav Window::predicted() const {
  return predict(values_.frames.back(), values_.slow.rightCols<1>().data(), pending_.delta);
}

Moment Window::moment(const State& state) const {
  return {frames() - 1, pending_.delta, triple(state.gyro_radps), triple(state.accel_mps2)};
}

void Window::aid(std::size_t aid, const State& state, std::span<const std::byte> measurement,
                 std::uint32_t model_rows, const Eigen::MatrixXd& weight) {
  const bool two_moments = aids_[aid].model->moments == 2;
  if (two_moments && marks_[aid].frame < 0) return;
  Aiding& aiding = aidings_.emplace_back(
      Aiding{aid, moment(state), two_moments ? marks_[aid] : Moment(), model_rows, weight, {}});
  aiding.measurement.resize((measurement.size() / sizeof(std::max_align_t)) + 1);
  std::memcpy(aiding.measurement.data(), measurement.data(), measurement.size());
}

void Window::add_frame(const FeatureFrame& image, bool trust_frames) {
  values_.frames.push_back(predicted());
  links_.push_back({pending_.delta, whitening(pending_.covariance)});
  if ((frames() - 1) % settings_.group_size == 0) {
    values_.slow.conservativeResize(Eigen::NoChange, values_.slow.cols() + 1);
    values_.slow.rightCols<1>() = values_.slow.col(values_.slow.cols() - 2);
  }
  landmarks_.observe(frames() - 1, image);
  select_landmarks(landmarks_, values_.frames, image.time_ns, settings_.selection, trust_frames);
}

Graph Window::graph(int frames, std::vector<Landmark*>* landmarks) {
  const int size = settings_.group_size;
  Graph graph;
  graph.values.frames.assign(values_.frames.begin(), values_.frames.begin() + frames);
  graph.values.slow = values_.slow.leftCols(((frames - 1) / size) + 1);
  graph.factors.push_back(prior_factor(prior_));
  double group_s = 0;
  for (int frame = 1; frame < frames; ++frame) {
    const Link& link = links_[frame - 1];
    graph.factors.push_back(inertial_factor(frame, (frame - 1) / size, link.delta, link.weight));
    group_s += link.delta.dt_s;
    if (frame % size == 0)
      graph.factors.push_back(wander_factor(frame / size, wanders_, std::exchange(group_s, 0)));
  }
  for (const Aiding& aiding : aidings_) {
    if (aiding.now.frame < frames - 1)
      graph.factors.push_back(aiding_factor(aiding, aids_[aiding.aid], size));
  }
  std::vector<Landmark*> added = landmarks_.add_to(graph);
  if (landmarks != nullptr) *landmarks = std::move(added);
  return graph;
}

Window::Outcome Window::optimise(int iteration_factor) {
  std::vector<Landmark*> landmarks;
  Graph problem = graph(frames(), &landmarks);
  SolverSettings solver = settings_.solver;
  solver.max_iterations *= iteration_factor;
  Outcome outcome{settings_.solve(problem, solver), {}, static_cast<int>(landmarks.size())};

  NormalEquations equations(problem);
  equations.linearise(problem.values);
  const Eigen::MatrixXd information = equations.newest().information;
  outcome.newest = {
      problem.values.frames.back(), problem.values.slow.rightCols<1>(),
      information.llt().solve(Eigen::MatrixXd::Identity(information.rows(), information.cols()))};
  for (int i = 0; i < outcome.landmarks; ++i) {
    landmarks[i]->inverse_depth = problem.values.inverse_depths[i];
    landmarks[i]->depth_information = equations.depth_information()[i];
  }
  values_.frames = problem.values.frames;
  values_.slow = problem.values.slow;
  outcome.outlier_share = landmarks_.prune(values_.frames);
  begin_link();
  return outcome;
}

// The graph up to the next keyframe holds a copy of each landmark with only its sightings so far,
// so it touches nothing that stays but that keyframe, and its marginal is the new prior.
void Window::slide() {
  const int size = settings_.group_size;
  while (frames() > size * (settings_.groups + 1)) {
    const Graph old = graph(size + 1);
    NormalEquations equations(old);
    equations.linearise(old.values);
    const auto [information, gradient] = equations.newest();
    prior_ =
        Prior::from_information(values_.frames[size], values_.slow.col(1), information, gradient);

    landmarks_.slide(values_.frames, size);
    values_.frames.erase(values_.frames.begin(), values_.frames.begin() + size);
    values_.slow = values_.slow.rightCols(values_.slow.cols() - 1).eval();
    links_.erase(links_.begin(), links_.begin() + size);
    // One of two moments that straddles the keyframe fits neither side, and is lost.
    std::erase_if(aidings_, [&](const Aiding& it) {
      return (it.before.frame >= 0 ? it.before : it.now).frame < size;
    });
    for (Aiding& aiding : aidings_) {
      aiding.now.frame -= size;
      aiding.before.frame = std::max(aiding.before.frame - size, -1);
    }
    for (Moment& mark : marks_) mark.frame = std::max(mark.frame - size, -1);
  }
}

void Window::state(Archive& archive) {
  Eigen::Index groups = values_.slow.cols();
  archive(groups);
  values_.slow.resize(values_.slow.rows(), groups);
  archive(prior_, values_.slow, aidings_, landmarks_, wanders_);
  archive.bytes(&pending_, sizeof pending_);
  transfer_bytes(archive, values_.frames);
  transfer_bytes(archive, links_);
  transfer_bytes(archive, marks_);
}

}  // namespace tb::smoother
