#include "factors.hpp"

#include <Eigen/Cholesky>

namespace tb::smoother {
namespace {

using block::kAttitude;
using block::kVelocity;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Slope = Eigen::Matrix<double, 9, TB_ERROR_SIZE>;

// What is known exactly gets this much, to keep the normal equations within a double's precision.
constexpr double kLeastVariance = 1e-12;
constexpr double kLeastInformationShare = 1e-12;

/// The velocity is compared in the body's axes. A turn of the whole window about the vertical then
/// shows in the attitude alone, so the prior cannot come to know a heading that no sensor saw.
class PriorFactor final : public Factor {
 public:
  explicit PriorFactor(const Prior& prior) : prior_(&prior) {
    rows = prior.offset.size();
    frames = groups = {0};
  }

  void evaluate(const double* const* blocks, VectorXd& residual, MatrixXd* slope) const override {
    const Nav& nav = Nav::at(blocks[0]);
    const Index count = prior_->slow.size();
    const Matrix3 back = (prior_->nav.q_world_imu * nav.q_world_imu.conjugate()).toRotationMatrix();
    VectorXd error(rows);
    error << minus(nav, prior_->nav), VectorXd::Map(blocks[1], count) - prior_->slow;
    error.segment<3>(kVelocity) = back * nav.v_world_imu_mps - prior_->nav.v_world_imu_mps;
    residual = prior_->weight * error + prior_->offset;
    if (slope == nullptr) return;
    *slope = prior_->weight;
    slope->middleCols<3>(kVelocity) = prior_->weight.middleCols<3>(kVelocity).lazyProduct(back);
    slope->middleCols<3>(kAttitude) =
        slope->middleCols<3>(kVelocity).lazyProduct(skew(nav.v_world_imu_mps)) +
        prior_->weight.middleCols<3>(kAttitude).lazyProduct(
            left_jacobian_inverse(error.segment<3>(kAttitude)));
  }

 private:
  const Prior* prior_;
};

/// The later frame less its prediction, in the axes of the earlier one.
class InertialFactor final : public Factor {
 public:
  InertialFactor(int frame, int group, const Delta& delta, const Matrix9& weight)
      : delta_(&delta), weight_(&weight) {
    rows = Nav::kErrors;
    frames = {frame - 1, frame};
    groups = {group};
  }

  void evaluate(const double* const* blocks, VectorXd& residual, MatrixXd* slope) const override {
    const Nav& start = Nav::at(blocks[0]);
    Slope by_start;
    const Vector9 error =
        minus(Nav::at(blocks[1]),
              predict(start, blocks[2], *delta_, slope != nullptr ? &by_start : nullptr));
    const Matrix3 R_start_world = start.q_world_imu.conjugate().toRotationMatrix();
    Matrix9 weight;
    for (int i = 0; i < 9; i += 3)
      weight.middleCols<3>(i) = weight_->middleCols<3>(i) * R_start_world;
    residual = weight * error;
    if (slope == nullptr) return;

    const Vector3 turn_rad = error.segment<3>(kAttitude);
    by_start.bottomRows<3>() = left_jacobian_inverse(-turn_rad) * by_start.bottomRows<3>();
    for (int i = 0; i < 9; i += 3) by_start.block<3, 3>(i, kAttitude) -= skew(error.segment<3>(i));
    const Slope whitened = -weight.lazyProduct(by_start);
    weight.rightCols<3>() *= left_jacobian_inverse(turn_rad);
    slope->leftCols<24>() << whitened.leftCols<9>(), weight, whitened.rightCols<6>();
  }

 private:
  const Delta* delta_;
  const Matrix9* weight_;
};

class WanderFactor final : public Factor {
 public:
  WanderFactor(int group, std::span<const Wander> wanders, double dt_s)
      : wanders_(wanders), dt_s_(dt_s) {
    rows = std::ssize(wanders);
    groups = {group - 1, group};
  }

  void evaluate(const double* const* blocks, VectorXd& residual, MatrixXd* slope) const override {
    for (Index i = 0; i < rows; ++i) {
      const auto [mean, walk, correlation_s] = wanders_[i];
      const double kept = correlation_s > 0 ? std::exp(-dt_s_ / correlation_s) : 1;
      const double weight = 1 / std::sqrt((walk * walk * dt_s_) + kLeastVariance);
      residual[i] = weight * (blocks[1][i] - mean - (kept * (blocks[0][i] - mean)));
      if (slope == nullptr) continue;
      (*slope)(i, i) = -weight * kept;
      (*slope)(i, rows + i) = weight;
    }
  }

 private:
  std::span<const Wander> wanders_;
  double dt_s_;
};

/// Any sensor's model, at moments predicted from the frames before them.
class AidingFactor final : public Factor {
 public:
  AidingFactor(const Aiding& aiding, const Aid& aid, int group_size)
      : aiding_(&aiding), aid_(&aid) {
    rows = aiding.model_rows;
    for (const Moment* moment : {&aiding.now, &aiding.before}) {
      if (moment->frame < 0) continue;
      places_.push_back(
          {moment, place_in(frames, moment->frame), place_in(groups, moment->frame / group_size)});
    }
  }

  void evaluate(const double* const* blocks, VectorXd& residual, MatrixXd* slope) const override {
    const double* const* slow = blocks + frames.size();
    std::array<tb_state, 2> states{};
    std::array<Slope, 2> by_frame;
    for (std::size_t i = 0; i < places_.size(); ++i) {
      const auto [moment, frame, group] = places_[i];
      const Nav nav =
          predict(Nav::at(blocks[frame]), slow[group], moment->since_frame, &by_frame.at(i));
      states.at(i) = to_abi({nav.p_world_imu_m, nav.v_world_imu_mps, nav.q_world_imu,
                             Vector3(slow[group]), Vector3(slow[group] + 3),
                             vector(moment->gyro_radps), vector(moment->accel_mps2)});
    }
    std::array<double, TB_MAX_EXTRAS> extras{};
    for (std::size_t i = 0; i < aid_->extras.size(); ++i) extras.at(i) = slow[0][aid_->extras[i]];

    const tb_point point{states.data(), places_.size() > 1 ? &states[1] : nullptr, extras.data()};
    tb_residual raw{};
    const tb_status status =
        aid_->model->evaluate(aid_->model->self, aiding_->measurement.data(), &point, &raw);
    residual.setZero();
    if (status != TB_OK || raw.rows != aiding_->model_rows) return;  // it says nothing from here
    const Residual out(raw);
    const auto weight = aiding_->weight.topRows(rows);
    residual = -weight.lazyProduct(out.residual);
    if (slope == nullptr) return;

    const Index first_slow = Nav::kErrors * std::ssize(frames);
    const Index slow_count = (slope->cols() - first_slow) / std::ssize(groups);
    for (std::size_t i = 0; i < places_.size(); ++i) {
      const auto& by_state = i == 0 ? out.d_now : out.d_before;
      Eigen::Matrix<double, TB_MAX_ROWS, TB_ERROR_SIZE> chained =
          by_state.leftCols<9>().lazyProduct(by_frame.at(i));
      chained.rightCols<6>() += by_state.rightCols<6>();
      slope->middleCols<9>(Nav::kErrors * places_[i].frame) +=
          weight.lazyProduct(chained.leftCols<9>());
      slope->middleCols<6>(first_slow + (slow_count * places_[i].group)) +=
          weight.lazyProduct(chained.rightCols<6>());
    }
    for (Index i = 0; i < std::ssize(aid_->extras); ++i)
      slope->col(first_slow + aid_->extras[i]) += weight.lazyProduct(out.d_extras.col(i));
  }

 private:
  /// Among this factor's own blocks.
  struct Place {
    const Moment* moment;
    Index frame;
    Index group;
  };

  static Index place_in(std::vector<int>& list, int wanted) {
    if (list.empty() || list.back() != wanted) list.push_back(wanted);
    return std::ssize(list) - 1;
  }

  const Aiding* aiding_;
  const Aid* aid_;
  std::vector<Place> places_;
};

}  // namespace

MatrixXd whitening(MatrixXd covariance) {
  covariance.diagonal() =
      covariance.diagonal().array() * (1 + kLeastInformationShare) + kLeastVariance;
  return covariance.llt().matrixL().solve(MatrixXd::Identity(covariance.rows(), covariance.cols()));
}

// Scaled to a unit diagonal, the information is P' L D L' P. Pivoting leaves what is lost to
// rounding in the last elements of D, where it can be clipped.
Prior Prior::from_information(const Nav& nav, const VectorXd& slow, const MatrixXd& information,
                              const VectorXd& gradient) {
  const VectorXd scale = information.diagonal().cwiseMax(kLeastInformationShare).cwiseSqrt();
  const Eigen::LDLT<MatrixXd> ldlt(information.cwiseQuotient(scale.lazyProduct(scale.transpose())));
  const VectorXd roots = ldlt.vectorD().cwiseMax(kLeastInformationShare).cwiseSqrt();
  const MatrixXd lower = ldlt.transpositionsP().transpose() * MatrixXd(ldlt.matrixL());

  Prior prior{nav, slow, roots.asDiagonal() * lower.transpose() * scale.asDiagonal(),
              ldlt.transpositionsP() * gradient.cwiseQuotient(scale)};
  prior.offset = ldlt.matrixL().solve(prior.offset).cwiseQuotient(roots).eval();
  prior.weight.middleCols<3>(kAttitude) -=
      prior.weight.middleCols<3>(kVelocity).lazyProduct(skew(nav.v_world_imu_mps));
  return prior;
}

void Prior::state(Archive& archive) {
  Index count = slow.size();
  archive(count);
  slow.resize(count);
  offset.resize(Nav::kErrors + count);
  weight.resize(offset.size(), offset.size());
  archive.bytes(&nav, sizeof nav);
  archive(slow, weight, offset);
}

void Aiding::state(Archive& archive) {
  archive.bytes(&now, sizeof now);
  archive.bytes(&before, sizeof before);
  archive(aid, model_rows, weight, measurement);
}

std::unique_ptr<Factor> prior_factor(const Prior& prior) {
  return std::make_unique<PriorFactor>(prior);
}

std::unique_ptr<Factor> inertial_factor(int frame, int group, const Delta& delta,
                                        const Matrix9& weight) {
  return std::make_unique<InertialFactor>(frame, group, delta, weight);
}

std::unique_ptr<Factor> wander_factor(int group, std::span<const Wander> wanders, double dt_s) {
  return std::make_unique<WanderFactor>(group, wanders, dt_s);
}

std::unique_ptr<Factor> aiding_factor(const Aiding& aiding, const Aid& aid, int group_size) {
  return std::make_unique<AidingFactor>(aiding, aid, group_size);
}

}  // namespace tb::smoother
