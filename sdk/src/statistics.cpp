#include <array>
#include <boost/math/distributions/chi_squared.hpp>
#include <tb/statistics.hpp>

namespace tb {

double chi_squared_threshold(double alpha, int degrees_of_freedom) {
  if (alpha <= 0) return std::numeric_limits<double>::infinity();
  if (alpha >= 1 || degrees_of_freedom < 1) return 0;

  struct Answer {
    double alpha;
    int degrees_of_freedom;
    double threshold;
  };
  thread_local std::array<Answer, 32> recent{};
  thread_local std::size_t next = 0;
  for (const Answer& answer : recent) {
    if (answer.alpha == alpha && answer.degrees_of_freedom == degrees_of_freedom) {
      return answer.threshold;
    }
  }
  using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  const boost::math::chi_squared_distribution<double, InDoubles> law(degrees_of_freedom);
  const double threshold = quantile(complement(law, alpha));
  recent[next++ % recent.size()] = {alpha, degrees_of_freedom, threshold};
  return threshold;
}

}  // namespace tb
