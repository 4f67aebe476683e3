#include "engine/schedule.hpp"

#include "bindings/common.hpp"

namespace pyqueue::bindings {
namespace {

Tables tables_from_runs(const Array<double>& runs, const Array<Index>& starts) {
  if (runs.ndim() != 2 || runs.shape(1) != Tables::kFields)
    throw py::value_error("runs must have 8 columns");
  return Tables(runs.data(), runs.shape(0), to_vector(starts));
}

Schedule make_schedule(const Array<double>& edges, const Array<Index>& plan, const py::list& terms,
                       std::shared_ptr<Tables> generators, std::shared_ptr<Tables> jumps) {
  const Index count = edges.size() - 1;
  if (plan.ndim() != 2 || plan.shape(0) != 3 || plan.shape(1) != count)
    throw py::value_error("the plan must have 3 rows, and a column for each segment");
  const auto p = plan.unchecked<2>();
  std::vector<Segment> segments;
  for (Index s = 0; s < count; ++s)
    segments.push_back({edges.data()[s], edges.data()[s + 1], p(0, s), p(1, s), p(2, s)});
  std::vector<Coefficient> coefficients;
  for (const py::handle term : terms) {
    const auto [pieces, series] = term.cast<std::pair<Array<double>, Array<double>>>();
    if (series.ndim() != 2) throw py::value_error("a series must have a row for each piece");
    coefficients.emplace_back(to_vector(pieces), to_vector(series), series.shape(1));
  }
  return Schedule(std::move(segments), std::move(coefficients), generators, jumps);
}

}  // namespace

void bind_schedule(py::module_& module) {
  py::class_<Tables, std::shared_ptr<Tables>>(module, "Tables")
      .def(py::init(&tables_from_runs))
      .def_static("from_csr", [](const Array<Index>& row_starts, const Array<Index>& columns,
                                 const Array<double>& values) {
        return Tables(to_vector(row_starts), to_vector(columns), to_vector(values));
      });
  py::class_<Schedule>(module, "Schedule").def(py::init(&make_schedule));
}

}  // namespace pyqueue::bindings
