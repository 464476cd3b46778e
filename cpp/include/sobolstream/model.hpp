#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

namespace sobolstream {

namespace detail {
struct Evaluator;
}  // namespace detail

/// A model returned a failure code, NaN or infinity. The message gives the row and its inputs.
class ModelError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The function under study, in any of these forms:
///
///     double f(const double* x)                 // one row, one output
///     void   f(const double* x, double* y)      // one row, `outputs` outputs
///     int    f(const double* x, int64_t rows, int64_t inputs, double* y, int64_t outputs)
///
/// The third takes a block, which lets the compiler vectorize over rows: input j of row r is
/// x[j * rows + r], and output k goes to y[k * rows + r]. It returns 0 on success, or nothing.
///
/// A stochastic model may take a last argument `std::uint64_t seed` in the first two forms. Runs
/// that are compared then share their random numbers, which narrows the intervals.
///
/// A model is one object that all threads call at once, unless `threads` is 1. If it has a
/// workspace, also one that a mutable lambda holds by value, use `per_thread`. An exception that it
/// throws reaches the caller of the analysis. Under OnFailure::drop, a std::exception from a
/// function of one row is a failed run instead.
class Model {
 public:
  /// The block form in C, with a pointer to the caller's data.
  using CFunction = int (*)(const double* x, std::int64_t rows, std::int64_t inputs, double* y,
                            std::int64_t outputs, void* data);

  template <class F, std::enable_if_t<!std::is_same_v<F, Model>, int> = 0>
  Model(F function, std::size_t outputs = 1)  // NOLINT(*-explicit-*): a lambda is a model
      : block_(as_block(std::move(function), outputs)),
        outputs_(outputs),
        single_precision_(returns_float<F>()) {}

  Model(CFunction function, std::size_t outputs, void* data)
      : Model([=](const double* x, Size rows, Size inputs, double* y,
                  Size count) { return function(x, rows, inputs, y, count, data); },
              outputs) {}

  /// One model for each thread. `factory()` returns a function in one of the forms above, or a
  /// Model. Each thread calls it before its first run, and no two call it at once.
  template <class Factory>
  static Model per_thread(Factory factory, std::size_t outputs = 1) {
    using Made = std::invoke_result_t<Factory&>;
    const auto shared = std::make_shared<Factory>(std::move(factory));
    const auto make = [=]() -> Model {
      if constexpr (std::is_same_v<Made, Model>) {
        return (*shared)();
      } else {
        // Made in place and never copied, since a workspace may allow neither a copy nor a move.
        const std::shared_ptr<Made> own(new Made((*shared)()));
        return Model(
            [own](auto... given) -> decltype((*own)(given...)) { return (*own)(given...); },
            outputs);
      }
    };
    return from_maker(make, outputs, returns_float<Made>());
  }

  [[nodiscard]] std::size_t outputs() const { return outputs_; }

  /// Runs a block, and returns the model's code.
  int operator()(const double* x, std::size_t rows, std::size_t inputs, double* y) const {
    return block_(x, static_cast<Size>(rows), static_cast<Size>(inputs), y,
                  static_cast<Size>(outputs_),
                  {{}, [](Size row) { return static_cast<Seed>(row + 1); }});
  }

 private:
  friend struct detail::Evaluator;
  using Size = std::int64_t;
  using Seed = std::uint64_t;
  struct Context {
    std::function<void(const std::exception&)> caught;  // empty, to let exceptions pass
    std::function<Seed(Size row)> seed;
  };
  using Block = std::function<int(const double*, Size, Size, double*, Size, const Context&)>;

  static Model from_maker(std::function<Model()> make, std::size_t outputs, bool single_precision);

  template <class F>
  static constexpr bool returns_float() {
    if constexpr (std::is_invocable_v<F&, const double*>) {
      return std::is_same_v<std::invoke_result_t<F&, const double*>, float>;
    }
    return false;
  }

  static void need_one(std::size_t outputs) {
    if (outputs == 1) return;
    throw std::invalid_argument(
        "A model that returns a double has one output. For more, write void f(x, y).");
  }

  template <class F>
  static Block as_block(F f, std::size_t outputs) {
    if constexpr (std::is_invocable_r_v<double, F&, const double*>) {
      need_one(outputs);
      return by_rows([f = std::move(f)](const double* x, double* y) mutable { *y = f(x); });
    } else if constexpr (std::is_invocable_v<F&, const double*, double*>) {
      static_assert(std::is_void_v<std::invoke_result_t<F&, const double*, double*>>,
                    "f(x, y) must return void. To report a failure, throw or write NaN.");
      return by_rows(std::move(f));
    } else if constexpr (std::is_invocable_r_v<int, F&, const double*, Size, Size, double*, Size>) {
      return [f = std::move(f)](const double* x, Size rows, Size d, double* y, Size k,
                                const Context&) mutable -> int { return f(x, rows, d, y, k); };
    } else if constexpr (std::is_invocable_v<F&, const double*, Size, Size, double*, Size>) {
      return [f = std::move(f)](const double* x, Size rows, Size d, double* y, Size k,
                                const Context&) mutable {
        f(x, rows, d, y, k);
        return 0;
      };
    } else if constexpr (std::is_invocable_r_v<double, F&, const double*, Seed>) {
      need_one(outputs);
      return by_rows<true>(
          [f = std::move(f)](const double* x, double* y, Seed seed) mutable { *y = f(x, seed); });
    } else {
      static_assert(std::is_invocable_v<F&, const double*, double*, Seed>,
                    "A model is f(x), f(x, y) or f(x, rows, inputs, y, outputs).");
      return by_rows<true>(std::move(f));
    }
  }

  template <bool Seeded = false, class F>
  static Block by_rows(F f) {
    return [f = std::move(f)](const double* x, Size rows, Size d, double* y, Size k,
                              const Context& context) mutable {
      std::vector<double> cells(static_cast<std::size_t>(d + k));
      double* in = cells.data();
      double* out = in + d;
      for (Size r = 0; r < rows; ++r) {
        for (Size j = 0; j < d; ++j) in[j] = x[j * rows + r];
        for (Size j = 0; j < k; ++j) out[j] = y[j * rows + r];  // NaN, which shows a missed output
        try {
          if constexpr (Seeded) {
            f(in, out, context.seed(r));
          } else {
            f(in, out);
          }
        } catch (const std::exception& error) {
          if (!context.caught) throw;
          context.caught(error);
          continue;  // which leaves the NaN
        }
        for (Size j = 0; j < k; ++j) y[j * rows + r] = out[j];
      }
      return 0;
    };
  }

  Block block_;
  std::size_t outputs_;
  bool single_precision_;  // which makes its rounding noise coarser
};

}  // namespace sobolstream
