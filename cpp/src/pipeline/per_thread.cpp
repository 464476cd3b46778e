#include <map>
#include <mutex>
#include <thread>

#include "sobolstream/model.hpp"
#include "support/message.hpp"

namespace sobolstream {

Model Model::from_maker(std::function<Model()> make, std::size_t outputs, bool single_precision) {
  struct Models {
    std::function<Model()> make;
    std::mutex mutex;
    std::map<std::thread::id, Model> of_thread;
  };
  const auto models = std::make_shared<Models>();
  models->make = std::move(make);
  const auto own = [models, outputs]() -> const Model& {
    const std::scoped_lock lock(models->mutex);
    const std::thread::id thread = std::this_thread::get_id();
    auto found = models->of_thread.find(thread);
    if (found == models->of_thread.end())
      found = models->of_thread.emplace(thread, models->make()).first;
    if (found->second.outputs() != outputs) {
      detail::refuse("The factory made a model of ", found->second.outputs(), " outputs, and ",
                     "per_thread was told of ", outputs, ". Give both the same number.");
    }
    return found->second;
  };

  Model model([](const double* /*x*/, double* /*y*/) {}, outputs);
  model.block_ = [own](const double* x, Size rows, Size inputs, double* y, Size count,
                       const Context& context) {
    return own().block_(x, rows, inputs, y, count, context);
  };
  model.single_precision_ = single_precision;
  return model;
}

}  // namespace sobolstream
