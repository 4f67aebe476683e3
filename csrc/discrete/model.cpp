#include "discrete/model.hpp"

#include <cmath>
#include <stdexcept>

namespace pyqueue::discrete {
namespace {

template <class Law>
Changing<Law> changing(Table table, Index argument) {
  Changing<Law> found;
  for (Index t = 0; t < table.rows; ++t) {
    const View law = table.row(t);
    if (t > 0 && std::equal(law.values, law.values + table.columns, table.row(t - 1).values))
      continue;
    if (!(std::abs(sum(law) - 1) < 1e-6)) throw std::invalid_argument("a law must sum to 1");
    found.starts.push_back(t);
    found.laws.emplace_back(trimmed(law, 0), argument);
  }
  return found;
}

}  // namespace

Sparse::Sparse(View law, Index most) {
  for (Index k = law.range.lo; k < law.range.hi; ++k) {
    if (law[k] == 0) continue;
    if (!lags_.empty() && lags_.back() == most) {
      weights_.back() += law[k];
    } else {
      lags_.push_back(std::min(k, most));
      weights_.push_back(law[k]);
    }
  }
}

Batch::Batch(View law, Index capacity)
    : sizes(law, capacity), excess(law.range.hi), beyond(law.range.hi) {
  for (Index k = law.range.hi - 1; k > 0; --k) {
    beyond[k - 1] = beyond[k] + (k >= law.range.lo ? law[k] : 0);
    excess[k - 1] = excess[k] + beyond[k - 1];
  }
}

Sparse Batch::ahead(Index capacity) const {
  Window law{0, beyond};
  if (mean() == 0) law.values[0] = 1;
  const double total = sum(law.view());
  for (double& p : law.values) p /= total;
  return Sparse(law.view(), capacity);
}

Job::Job(View law, Index longest) : lengths(longest + 1), support(law.range) {
  std::copy_n(law.values, support.size(), lengths.begin() + support.lo);
  mean = mean_state(law);
  const double none = lengths[0];
  run = none == 0          ? 0
        : none > 1 - 1e-12 ? kUnlimited
                           : static_cast<Index>(std::log(kNegligible) / std::log(none)) + 1;
}

Model::Model(Table arrival_laws, Table service_laws, Index room) : capacity(room) {
  if (arrival_laws.rows < 1 || service_laws.rows < 1 || room < 1 || room > kUnlimited)
    throw std::invalid_argument("a model needs both laws and some room");
  for (Index t = 0; t < service_laws.rows; ++t)
    longest = std::max(longest, trimmed(service_laws.row(t), 0).range.hi - 1);
  arrivals = changing<Batch>(arrival_laws, capacity);
  service = changing<Job>(service_laws, longest);
}

}  // namespace pyqueue::discrete
