#include "ranking.hpp"

namespace tb::tools {
namespace {

// More would make pairs by the hundred.
constexpr std::size_t kMostInAllPairs = 8;

/// A mean leaves these out, and must not reward that.
std::ptrdiff_t lost_runs(const Study& study, const Contender& contender) {
  return std::ranges::count_if(contender.runs, [&](const Run* run) {
    const Result& result = run->result;
    const bool is_unbounded = result.status == "diverged" && result.scores.contains("max_error") &&
                              !std::isfinite(result.score("max_error"));
    return run->of->skipped.empty() &&
           (!result.finished() || never_landed(study, result) || is_unbounded);
  });
}

Paired compare_on(const Contender& a, const Contender& b, const Score& score) {
  std::vector<const Run*> of_a;
  std::vector<const Run*> of_b;
  for (std::size_t i = 0; i < a.runs.size(); ++i) {
    if (!score.tally(a.runs[i]->result) || !score.tally(b.runs[i]->result)) continue;
    of_a.push_back(a.runs[i]);
    of_b.push_back(b.runs[i]);
  }
  Paired result = compare_paired(score.tallies(of_a), score.tallies(of_b));
  if (score.pooling == Score::kShare || score.pooling == Score::kFraction) {
    if (result.difference.low < -1) result.difference.low = -1;
    if (result.difference.high > 1) result.difference.high = 1;
  }
  return result;
}

/// Each shares the rank of the best before it from which it cannot be told.
void number(const Study& study, Ranking& ranking) {
  const std::vector<Pair> pairs = compare_pairs(ranking, score_named(study.rank_by));
  std::size_t leader = 0;
  for (std::size_t i = 0; i < ranking.size(); ++i) {
    if (ranking[i].count("skipped") > ranking[0].count("skipped")) break;
    const auto pair = std::ranges::find_if(
        pairs, [&](const Pair& it) { return it.first == leader && it.second == i; });
    const auto has_score = [&](std::size_t k) {
      return !std::isnan(ranking[k].pooled(study.rank_by).value);
    };
    if (pair == pairs.end() || pair->differs() || has_score(i) != has_score(leader) ||
        lost_runs(study, ranking[i]) != lost_runs(study, ranking[leader])) {
      leader = i;
    }
    ranking[i].rank = static_cast<int>(leader) + 1;
  }
}

}  // namespace

bool never_landed(const Study& study, const Result& result) {
  return study.rank_by.starts_with("touchdown_") && result.finished() &&
         std::isnan(result.score(study.rank_by));
}

std::string Contender::label() const {
  return strategy->name + (strategy->variant.empty() ? "" : " " + strategy->variant);
}

int Contender::count(std::string_view status) const {
  return static_cast<int>(
      std::ranges::count_if(runs, [&](const Run* run) { return run->result.status == status; }));
}

double Contender::total(const std::string& score) const {
  double sum = 0;
  for (const Run* run : runs) sum += std::fmax(run->result.score(score), 0);
  return sum;
}

std::vector<Pair> compare_pairs(const Ranking& ranking, const Score& score) {
  std::vector<Pair> pairs;
  std::vector<double> p_values;
  const std::size_t size = ranking.size();
  for (std::size_t i = 0; i < (size > kMostInAllPairs ? 1 : size); ++i) {
    for (std::size_t j = i + 1; j < size; ++j) {
      pairs.push_back({i, j, compare_on(ranking[i], ranking[j], score)});
      p_values.push_back(pairs.back().test.p_value);
    }
  }
  // The best was picked by these same data, so every pair counts, shown or not.
  p_values = holm(p_values, size * (size - 1) / 2);
  for (std::size_t i = 0; i < pairs.size(); ++i) pairs[i].test.p_value = p_values[i];
  return pairs;
}

Ranking rank(const Study& study, const std::vector<Run>& runs) {
  Ranking ranking;
  ranking.reserve(study.strategies.size());
  for (const Part& strategy : study.strategies) ranking.push_back({&strategy});
  for (std::size_t i = 0; i < runs.size(); ++i)
    ranking[i % ranking.size()].runs.push_back(&runs[i]);
  const Score score = score_named(study.rank_by);
  std::map<const Part*, std::tuple<int, std::ptrdiff_t, double>> order;
  for (Contender& it : ranking) {
    const double cost = (score.more_is_better ? -1 : 1) * score.pooled(it.runs).value;
    order[it.strategy] = {it.count("skipped"), lost_runs(study, it),
                          std::fmin(cost, std::numeric_limits<double>::max())};
    it.curves = curves_of(study, it);
  }
  std::ranges::stable_sort(ranking, {}, [&](const Contender& it) { return order[it.strategy]; });
  number(study, ranking);
  return ranking;
}

}  // namespace tb::tools
