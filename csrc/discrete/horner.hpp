// The work in the system at one step.
#pragma once

#include <deque>

#include "discrete/convolver.hpp"
#include "discrete/joint.hpp"

namespace pyqueue::discrete {

class Horner {
 public:
  Horner(const Changing<Job>& service, bool fft, Watch& watch)
      : service_(service), fft_(fft), convolve_(fft, watch) {}

  Window work(JointView joint, Index time);

 private:
  Window by_halves(JointView joint, Range counts);
  Window one_by_one(JointView joint, Range counts, Index time);
  void add_job(Window& work, Index time);
  View power(int doublings);

  const Changing<Job>& service_;
  bool fft_;
  Convolver convolve_;
  std::deque<Window> powers_;  // the total length of 1, 2, 4, ... jobs under the last law
  Window column_, next_;
};

}  // namespace pyqueue::discrete
