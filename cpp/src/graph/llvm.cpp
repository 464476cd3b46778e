// Writing a fused loop in LLVM's assembly language.
//
// Pointers have types, which LLVM needs before version 15 and still reads since. No instruction has
// a fast-math flag, so none is reordered or contracted.
#include <algorithm>
#include <map>

#include "fusion.hpp"

namespace sobolstream::detail {
namespace {

class FunctionWriter {
 public:
  FunctionWriter(const Graph& graph, const FusedLoop& loop, std::size_t width)
      : graph_(graph), loop_(loop), width_(std::to_string(width)) {}

  std::string write() {
    text_ =
        "(i8** %arguments, i64 %first, i64 %end) #0 {\n"
        "entry:\n  br label %rows\n"
        "rows:\n  %row = phi i64 [%first, %entry], [%next, %rows]\n";
    for (const Graph::Value value : loop_.nodes) add_node(value);
    text_ += "  %next = add i64 %row, " + width_ +
             "\n  %more = icmp slt i64 %next, %end\n"
             "  br i1 %more, label %rows, label %done\n"
             "done:\n  ret void\n}\n";
    for (const char* name : {"fabs", "sqrt"}) {
      text_ += "declare " + numbers() + " " + intrinsic(name) + "(" + numbers() + ")\n";
    }
    return text_ + "attributes #0 = { nounwind \"min-legal-vector-width\"=\"512\" }\n";
  }

 private:
  using Text = std::string;

  [[nodiscard]] Text vector_of(const Text& type) const { return "<" + width_ + " x " + type + ">"; }
  [[nodiscard]] Text numbers() const { return vector_of("double"); }
  [[nodiscard]] Text booleans() const { return vector_of("i1"); }
  [[nodiscard]] Text intrinsic(const Text& name) const {
    return "@llvm." + name + ".v" + width_ + "f64";
  }

  /// Adds an instruction, and returns the name of its result.
  Text emit(const Text& instruction) {
    Text name = "%v" + std::to_string(count_++);
    text_ += "  " + name + " = " + instruction + "\n";
    return name;
  }

  /// A pointer to `type` at the current row of an argument, or at a constant.
  Text address(std::size_t argument, const Text& element, const Text& type, bool is_constant) {
    const Text slot = emit("getelementptr i8*, i8** %arguments, i64 " + std::to_string(argument));
    const Text bytes = emit("load i8*, i8** " + slot);
    Text start = emit("bitcast i8* " + bytes + " to " + element + "*");
    if (is_constant) return start;
    const Text cell =
        emit("getelementptr " + element + ", " + element + "* " + start + ", i64 %row");
    return emit("bitcast " + element + "* " + cell + " to " + type + "*");
  }

  Text load(Graph::Value value, bool is_boolean) {
    const auto found = std::find(loop_.operands.begin(), loop_.operands.end(), value);
    const auto argument = static_cast<std::size_t>(found - loop_.operands.begin());
    const Text element = is_boolean ? "i8" : "double";
    const Text vector = vector_of(element);
    const bool is_constant = graph_.is_constant(value);
    const Text type = is_constant ? element : vector;
    const Text pointer = address(argument, element, type, is_constant);
    Text name = emit("load " + type + ", " + type + "* " + pointer + ", align 1");
    if (is_constant) {
      name = emit("insertelement " + vector + " undef, " + element + " " + name + ", i32 0");
      name = emit("shufflevector " + vector + " " + name + ", " + vector + " undef, " +
                  vector_of("i32") + " zeroinitializer");
    }
    return is_boolean ? emit("icmp ne " + vector + " " + name + ", zeroinitializer") : name;
  }

  void store(std::size_t result, Text name, bool is_boolean) {
    const Text element = is_boolean ? "i8" : "double";
    const Text type = vector_of(element);
    if (is_boolean) name = emit("zext " + booleans() + " " + name + " to " + type);
    const Text pointer = address(loop_.operands.size() + result, element, type, false);
    text_ += "  store " + type + " " + name + ", " + type + "* " + pointer + ", align 1\n";
  }

  void add_node(Graph::Value value) {
    const Operation& operation = graph_.operation_of(value);
    std::vector<Text> operands;
    for (const Graph::Value operand : graph_.operands_of(value)) {
      const bool is_boolean = operation.sizes[operands.size()] == 1;
      if (names_.count(operand) == 0) names_[operand] = load(operand, is_boolean);
      operands.push_back(names_[operand]);
    }
    names_[value] = compute(operation.code, operands);
    const auto found = std::find(loop_.results.begin(), loop_.results.end(), value);
    if (found == loop_.results.end()) return;
    store(static_cast<std::size_t>(found - loop_.results.begin()), names_[value],
          operation.sizes.back() == 1);
  }

  Text binary(const Text& instruction, const Text& a, const Text& b) {
    return emit(instruction + " " + numbers() + " " + a + ", " + b);
  }

  Text select(const Text& condition, const Text& a, const Text& b) {
    return emit("select " + booleans() + " " + condition + ", " + numbers() + " " + a + ", " +
                numbers() + " " + b);
  }

  /// The minimum or the maximum, which is NaN if either operand is.
  Text extreme(const Text& comparison, const Text& a, const Text& b) {
    const Text ordered = select(binary(comparison, a, b), a, b);
    return select(binary("fcmp uno", a, a), a, ordered);
  }

  Text compute(Opcode code, const std::vector<Text>& operands) {
    static const std::map<Opcode, Text> of_two_numbers = {{Opcode::add, "fadd"},
                                                          {Opcode::subtract, "fsub"},
                                                          {Opcode::multiply, "fmul"},
                                                          {Opcode::square, "fmul"},
                                                          {Opcode::divide, "fdiv"},
                                                          {Opcode::less, "fcmp olt"},
                                                          {Opcode::less_equal, "fcmp ole"},
                                                          {Opcode::greater, "fcmp ogt"},
                                                          {Opcode::greater_equal, "fcmp oge"},
                                                          {Opcode::equal, "fcmp oeq"},
                                                          {Opcode::not_equal, "fcmp une"}};
    const Text& a = operands.front();
    const Text& b = operands.back();
    const auto call = [&](const Text& name) {
      return emit("call " + numbers() + " " + intrinsic(name) + "(" + numbers() + " " + a + ")");
    };
    switch (code) {
      case Opcode::minimum:
        return extreme("fcmp olt", a, b);
      case Opcode::maximum:
        return extreme("fcmp ogt", a, b);
      case Opcode::negative:
        return emit("fneg " + numbers() + " " + a);
      case Opcode::absolute:
        return call("fabs");
      case Opcode::sqrt:
        return call("sqrt");
      case Opcode::logical_and:
        return emit("and " + booleans() + " " + a + ", " + b);
      case Opcode::logical_or:
        return emit("or " + booleans() + " " + a + ", " + b);
      case Opcode::logical_not:
        return emit("icmp eq " + booleans() + " " + a + ", zeroinitializer");
      case Opcode::where:
        return select(a, operands[1], b);
      case Opcode::indicator:
        return emit("uitofp " + booleans() + " " + a + " to " + numbers());
      default:
        return binary(of_two_numbers.at(code), a, b);
    }
  }

  const Graph& graph_;
  const FusedLoop& loop_;
  Text width_, text_;
  std::size_t count_ = 0;
  std::map<Graph::Value, Text> names_;
};

}  // namespace

std::string llvm_function(const Graph& graph, const FusedLoop& loop, std::size_t width) {
  return FunctionWriter(graph, loop, width).write();
}

}  // namespace sobolstream::detail
