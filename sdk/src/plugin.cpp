#include <tb/plugin.hpp>
#include <tb/source.hpp>

namespace tb {
namespace {

// Hands the link to the base class, so that authors need not pass Setup down to it.
thread_local detail::Link* link_under_construction = nullptr;

/// A C++ plugin behind the C table.
struct Instance {
  detail::Link link;
  Setup setup{link};
  std::unique_ptr<Plugin> plugin;
  Source* source = nullptr;
  std::vector<std::byte> saved;
  tb_plugin table{};
};

template <class Function>
tb_status with(void* self, Function function) noexcept {
  auto& instance = *static_cast<Instance*>(self);
  return detail::guarded(instance.link.host, [&] { function(instance); });
}

tb_status read(void* self, double* progress) {
  bool more = false;
  const tb_status status = with(self, [&](Instance& instance) {
    if (instance.source == nullptr) return;
    more = instance.source->read();
    *progress = instance.source->progress();
  });
  return status == TB_OK && !more ? TB_END : status;
}

tb_status save(void* self, const void** bytes, std::size_t* count) {
  return with(self, [&](Instance& instance) {
    Archive archive(instance.saved);
    instance.plugin->state(archive);
    *bytes = instance.saved.data();
    *count = instance.saved.size();
  });
}

tb_status restore(void* self, const void* bytes, std::size_t count) {
  return with(self, [&](Instance& instance) {
    Archive archive(std::span(static_cast<const std::byte*>(bytes), count));
    instance.plugin->state(archive);
  });
}

tb_status replay(void* self, std::uint32_t phase) {
  return with(self, [&](Instance& instance) {
    instance.link.replay = phase;
    instance.plugin->on_replay(phase);
  });
}

/// A host of one's own, as in a test, may lack the extension. It then keeps no records.
const tb_guard* guard_of(const detail::Link* link) {
  static constexpr tb_guard kWithout{
      sizeof(tb_guard),
      [](auto* host, auto* report, auto* /*basis*/) { host->report(host, report); },
      [](auto*, auto*, auto) {},
      [](auto*, auto* count) -> const tb_fault* {
        *count = 0;
        return nullptr;
      },
      [](auto*, auto, auto*) {},
      [](auto* host, auto* it) {
        host->rewind(host, it->from_ns, it->sensors, it->verdict->rejected_axes);
      },
      [](auto*, double, auto) {},
      [](auto*) {}};
  const void* found = link != nullptr && link->host->extension != nullptr
                          ? link->host->extension(link->host, TB_EXTENSION_GUARD)
                          : nullptr;
  return found != nullptr ? static_cast<const tb_guard*>(found) : &kWithout;
}

}  // namespace

Plugin::Plugin() : link_(link_under_construction), guard_(guard_of(link_)) {}

tb_status detail::create(const tb_host* host, const Factory& factory,
                         const tb_plugin** plugin) noexcept {
  return guarded(host, [&] {
    auto instance = std::make_unique<Instance>();
    instance->link.host = host;
    link_under_construction = &instance->link;
    instance->plugin = factory(instance->setup);
    instance->source = dynamic_cast<Source*>(instance->plugin.get());
    instance->table = {
        sizeof(tb_plugin),
        instance.get(),
        [](void* self) { delete static_cast<Instance*>(self); },
        [](void* self) { return with(self, [](Instance& it) { it.plugin->start(); }); },
        read,
        [](void* self) { return with(self, [](Instance& it) { it.plugin->finish(); }); },
        save,
        restore,
        replay,
        nullptr};
    *plugin = &instance.release()->table;
  });
}

}  // namespace tb
