#include "bindings/common.hpp"
#include "engine/statistics.hpp"

namespace pyqueue::bindings {
namespace {

Windows from_arrays(const Array<Index>& firsts, const Array<Index>& starts,
                    const Array<double>& values) {
  return Windows(to_vector(firsts), to_vector(starts), to_vector(values));
}

py::tuple reduce(const Windows& windows) {
  std::vector<Index> firsts, starts{0};
  Array<double> values(windows.stored());
  for (Index i = 0; i < windows.size(); ++i) {
    const View window = windows[i];
    std::copy_n(window.values, window.range.size(), values.mutable_data() + starts.back());
    firsts.push_back(window.range.lo);
    starts.push_back(starts.back() + window.range.size());
  }
  return py::make_tuple(py::type::of<Windows>(),
                        py::make_tuple(to_array(firsts), to_array(starts), values));
}

View checked(const Windows& windows, Index i) {
  if (i < 0 || i >= windows.size()) throw py::index_error("no such window");
  return windows[i];
}

// Window j of the result is window rows[j] of sources[origins[j]].
Windows gather(const py::list& sources, const Array<Index>& origins, const Array<Index>& rows) {
  if (origins.size() != rows.size()) throw py::value_error("origins and rows differ in length");
  std::vector<const Windows*> parts;
  for (const py::handle source : sources) parts.push_back(&source.cast<const Windows&>());
  Windows gathered;
  for (Index j = 0; j < rows.size(); ++j) {
    const Windows& source = *parts.at(origins.data()[j]);
    checked(source, rows.data()[j]);
    gathered.share(source, rows.data()[j]);
  }
  return gathered;
}

// Binds f(windows, one vector, watch).
template <class T, class F>
auto with_vector(F f) {
  return [f](const Windows& windows, const Array<T>& array) {
    const std::vector<T> values = to_vector(array);
    return to_array(solving([&](Solve& solve) { return f(windows, values, solve.watch); }));
  };
}

auto each_window(double (*f)(View)) {
  return [f](const Windows& windows) {
    Array<double> values(windows.size());
    for (Index i = 0; i < windows.size(); ++i) values.mutable_data()[i] = f(windows[i]);
    return values;
  };
}

template <bool Cumulative>
std::vector<double> law(const Windows& windows, const std::vector<Index>& states, Watch& watch) {
  return probabilities(windows, states, Cumulative, watch);
}

}  // namespace

void bind_windows(py::module_& module) {
  py::class_<Windows>(module, "Windows")
      .def(py::init(&from_arrays))
      .def_static("certain", [](Index state) { return Windows({state}, {0, 1}, {1.0}); })
      .def("last",
           [](const Windows& windows) {
             Windows one;
             one.append(checked(windows, windows.size() - 1));
             return one;
           })
      .def_static("gather", &gather)
      .def("__len__", &Windows::size)
      .def("__getitem__",
           [](const Windows& windows, Index i) {
             const View window = checked(windows, i);
             return py::make_tuple(window.range.lo, to_array(window.values, window.range.size()));
           })
      .def("__reduce__", &reduce)
      .def("stored", &Windows::stored)
      .def("map",
           [](const Windows& windows, const Tables& tables, const Array<Index>& array) {
             const auto which = to_vector(array);
             return solving([&](Solve& s) { return map_windows(windows, tables, which, s.watch); });
           })
      .def("tally",
           [](const Windows& windows, const Tables& tables, const Array<Index>& array, Index n) {
             const auto which = to_vector(array);
             return to_array(
                 solving([&](Solve& s) { return tally(windows, tables, which, n, s.watch); }));
           })
      .def("tail_sums",
           [](const Windows& windows, const Array<Index>& array) {
             const auto steps = to_vector(array);
             return solving([&](Solve& s) { return tail_sums(windows, steps, s.watch); });
           })
      .def("dot",
           [](const Windows& windows, Index first, const Array<double>& values) {
             if (first < 0 || first > kUnlimited) throw py::value_error("no such state");
             std::vector<double> products(windows.size());
             for (Index i = 0; i < windows.size(); ++i)
               products[i] = dot(windows[i], {{first, first + values.size()}, values.data()});
             return to_array(products);
           })
      .def("span",
           [](const Windows& windows) {
             Range span;
             for (Index i = 0; i < windows.size(); ++i) span.include(windows[i].range);
             return py::make_tuple(span.lo, span.hi);
           })
      .def("masses", each_window(sum))
      .def("means", each_window(mean_state))
      .def("variances", each_window(variance))
      .def("pmf", with_vector<Index>(law<false>))
      .def("cdf", with_vector<Index>(law<true>))
      .def("quantiles", with_vector<double>(quantiles));
}

}  // namespace pyqueue::bindings
