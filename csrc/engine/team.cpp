#include "engine/team.hpp"

#include "kernels/dispatch.hpp"

namespace pyqueue {
namespace {

// Tasks follow one another within microseconds, far sooner than a sleeping thread wakes.
constexpr int kLooksBeforeSleep = 200;

}  // namespace

Team::~Team() {
  if (threads_.empty()) return;
  announce({});
  for (std::thread& thread : threads_) thread.join();
}

void Team::announce(Task task) {
  task_ = task;
  pending_ = static_cast<int>(threads_.size());
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    ++round_;
  }
  wake_.notify_all();
}

void Team::dispatch(Task task) {
  while (static_cast<int>(threads_.size()) + 1 < task.count)
    threads_.emplace_back(&Team::serve, this, static_cast<int>(threads_.size()) + 1, round_.load());
  announce(task);
  task.call(task.function, 0);
  while (pending_ > 0) std::this_thread::yield();
}

void Team::serve(int index, unsigned seen) {
  const FlushDenormals mode;
  for (;; ++seen, --pending_) {
    for (int look = 0; look < kLooksBeforeSleep && round_ == seen; ++look)
      std::this_thread::yield();
    if (round_ == seen) {
      std::unique_lock<std::mutex> lock(mutex_);
      wake_.wait(lock, [&] { return round_ != seen; });
    }
    if (!task_.function) return;
    if (index < task_.count) task_.call(task_.function, index);
  }
}

}  // namespace pyqueue
