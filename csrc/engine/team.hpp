// The threads of one solve. They start on first use and end with it.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

namespace pyqueue {

class Team {
 public:
  explicit Team(int size = 1) : size_(size) {}
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  int size() const { return size_; }

  // Calls f(0) to f(count - 1) side by side, for a count up to the size. f must not throw.
  template <class F>
  void run(int count, const F& f) {
    if (count == 1) return f(0);
    dispatch({count, &f, [](const void* g, int i) { (*static_cast<const F*>(g))(i); }});
  }

 private:
  struct Task {
    int count;
    const void* function;
    void (*call)(const void*, int);
  };

  void dispatch(Task task);
  void serve(int index, unsigned seen);
  void announce(Task task);

  int size_;
  std::vector<std::thread> threads_;
  Task task_{};  // without a function, it tells the threads to end
  std::atomic<unsigned> round_{0};
  std::atomic<int> pending_{0};
  std::mutex mutex_;
  std::condition_variable wake_;
};

}  // namespace pyqueue
