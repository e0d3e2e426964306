#include "equations/system.hpp"

#include "support/message.hpp"

namespace episweep::codegen {

std::string System::pack() const {
  Message message;
  message.put_list(name)
      .put(sizes)
      .put_list(usual.inputs)
      .put_list(usual.exogenous)
      .put(usual_periods)
      .put_list(guess)
      .put(starts_from_easier)
      .put(easier.size());
  for (const Conditions& scenario : easier) message.put_list(scenario.inputs).put_list(scenario.exogenous);
  message.put_list(places).put_list(path_places).put_list(held).put(blocks.size());
  for (const BlockForm& block : blocks) message.put(block.method).put_list(block.equations);
  message.put_list(curvature_cells).put_list(graph->nodes());
  for (const Exprs* roots : {&residuals, &exogenous, &terms, &finals, &path_gaps, &kink_sizes, &horizon,
                             &next_news, &terminals, &curvature}) {
    message.put(roots->size());
    for (const Expr root : *roots) message.put(root.id);
  }
  return {message.bytes.begin(), message.bytes.end()};
}

System System::unpack(const std::string& bytes) {
  Message message;
  message.bytes.assign(bytes.begin(), bytes.end());
  System system;
  message.take_list(system.name);
  system.sizes = message.take<kernels::perfect_foresight::Sizes>();
  message.take_list(system.usual.inputs);
  message.take_list(system.usual.exogenous);
  system.usual_periods = message.take<int>();
  message.take_list(system.guess);
  system.starts_from_easier = message.take<bool>();
  system.easier.resize(message.take<std::size_t>());
  for (Conditions& scenario : system.easier) {
    message.take_list(scenario.inputs);
    message.take_list(scenario.exogenous);
  }
  message.take_list(system.places);
  message.take_list(system.path_places);
  message.take_list(system.held);
  system.blocks.resize(message.take<std::size_t>());
  for (BlockForm& block : system.blocks) {
    block.method = message.take<Method>();
    message.take_list(block.equations);
  }
  message.take_list(system.curvature_cells);
  std::vector<Node> nodes;
  message.take_list(nodes);
  for (const Node& node : nodes) system.graph->add(node);
  for (Exprs* roots :
       {&system.residuals, &system.exogenous, &system.terms, &system.finals, &system.path_gaps,
        &system.kink_sizes, &system.horizon, &system.next_news, &system.terminals, &system.curvature}) {
    roots->resize(message.take<std::size_t>());
    for (Expr& root : *roots) root = {system.graph.get(), message.take<int>()};
  }
  return system;
}

}  // namespace episweep::codegen
