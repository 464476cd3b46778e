// Taking and releasing the GIL in a way that survives Python's exit.
//
// While it exits, Python before 3.14 ends any other thread that asks for the GIL, by unwinding its
// stack. That aborts in a destructor or an OpenMP region, and frees objects without the GIL. So
// such a thread sleeps here until the process ends, as it does in later versions.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <exception>
#include <thread>

namespace sobolstream::bindings {

[[noreturn]] inline void sleep_until_exit() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

/// Calls Python's C interface, which throws nothing: whatever unwinds it is the thread's end.
template <class Call>
auto or_sleep(Call call) {
  try {
    return call();
  } catch (...) {
    sleep_until_exit();
  }
}

/// Releases the GIL for its lifetime. Use it in place of gil_scoped_release.
class Unlocked {
 public:
  Unlocked() : state_(PyEval_SaveThread()) {}
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() {
    or_sleep([this] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_;
};

/// Runs `body` with the GIL, on any thread. Use it in place of gil_scoped_acquire.
template <class Body>
void with_gil(Body body) {
  if (Py_IsInitialized() == 0 && PyGILState_GetThisThreadState() == nullptr) sleep_until_exit();
  const PyGILState_STATE state = or_sleep([] { return PyGILState_Ensure(); });
  const auto release = [state] { or_sleep([state] { PyGILState_Release(state); }); };
  try {
    body();
  } catch (const std::exception&) {
    release();
    throw;
  } catch (...) {
    sleep_until_exit();
  }
  release();
}

/// Calls a Python function. Its arguments are objects, which outlive a thread that is ended in it.
template <class... Objects>
pybind11::object call_python(pybind11::handle function, const Objects&... arguments) {
  PyObject* returned = or_sleep(
      [&] { return PyObject_CallFunctionObjArgs(function.ptr(), arguments.ptr()..., nullptr); });
  if (returned == nullptr) throw pybind11::error_already_set();
  return pybind11::reinterpret_steal<pybind11::object>(returned);
}

}  // namespace sobolstream::bindings
