#include <fmt/format.h>

#include <boost/dll/shared_library.hpp>
#include <fstream>
#include <tb/kernel/catalog.hpp>
#include <tb/text.hpp>

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;

void check_readable(const fs::path& path) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (fs::is_directory(status)) return;
  std::string cause;
  if (error) {
    cause = error.message();
  } else if (!fs::is_regular_file(status)) {
    cause = "it is a pipe or a device; save it as a file first";
  } else if (!std::ifstream(path)) {
    cause = std::generic_category().message(errno);
  } else if (fs::is_empty(path)) {
    cause = "it is empty";
  }
  if (!cause.empty()) throw std::runtime_error(path.string() + " cannot be read: " + cause);
}

}  // namespace

Catalog::Catalog(const std::vector<fs::path>& folders) {
  for (const fs::path& folder : folders) add_folder(folder);
}

void Catalog::add_folder(const fs::path& folder) { scan(fs::absolute(folder), false, false); }
void Catalog::add_fallback(const fs::path& folder) { scan(fs::absolute(folder), false, true); }

void Catalog::scan(const fs::path& folder, bool heavy, bool fallback) {
  std::error_code missing;
  for (const fs::directory_entry& file : fs::directory_iterator(folder, missing)) {
    const std::string stem = file.path().stem().string();
    const std::size_t split = stem.find('_', 3);
    if (file.path().extension() != ".so" || !stem.starts_with("tb_") ||
        split == std::string::npos) {
      continue;
    }
    Library& library = by_kind_[stem.substr(3, split - 3)][stem.substr(split + 1)];
    if (library.path.empty() || (library.fallback && !fallback && library.entry == nullptr))
      library = {file, heavy, fallback};
  }
  if (!heavy) scan(folder / "heavy", true, fallback);
}

std::vector<std::string> Catalog::names(const std::string& kind) const {
  std::vector<std::string> names;
  const auto libraries = by_kind_.find(kind);
  if (libraries == by_kind_.end()) return names;
  for (const bool heavy : {false, true}) {
    for (const auto& [name, library] : libraries->second) {
      if (library.heavy == heavy) names.push_back(name);
    }
  }
  return names;
}

const tb_entry& Catalog::load(const std::string& kind, const std::string& name) {
  if (!by_kind_[kind].contains(name)) {
    throw std::runtime_error(
        fmt::format("unknown {} plugin '{}'{}", kind, name, suggestion(name, names(kind))));
  }
  Library& library = by_kind_[kind][name];
  if (library.entry != nullptr) return *library.entry;

  const std::string file = library.path.string();
  std::shared_ptr<boost::dll::shared_library> handle;
  try {
    handle = std::make_shared<boost::dll::shared_library>(file, boost::dll::load_mode::rtld_now);
  } catch (const std::exception& error) {
    throw std::runtime_error(fmt::format("{} cannot be loaded: {}", file, error.what()));
  }
  const tb_entry* entry = handle->has("truebearing_plugin")
                              ? handle->get<const tb_entry*()>("truebearing_plugin")()
                              : nullptr;
  if (entry == nullptr) throw std::runtime_error(file + " is no plugin: it lacks TB_PLUGIN");
  if (entry->abi_major != TB_ABI_MAJOR || entry->abi_minor > TB_ABI_MINOR) {
    throw std::runtime_error(fmt::format(
        "{} was built for ABI version {}.{}, but this release has {}.{}; rebuild it with this SDK",
        file, entry->abi_major, entry->abi_minor, int{TB_ABI_MAJOR}, int{TB_ABI_MINOR}));
  }
  if (entry->kind != kind || entry->name != name) {
    throw std::runtime_error(fmt::format("{0} holds the {1} '{2}'; name it tb_{1}_{2}.so", file,
                                         entry->kind, entry->name));
  }
  library.handle = handle;
  library.entry = entry;
  return *entry;
}

std::string Catalog::recognise(const fs::path& path) {
  check_readable(path);
  std::string perhaps;
  std::string unasked;
  for (const std::string& name : names("source")) {
    try {
      const tb_entry& entry = load("source", name);
      if (entry.recognise == nullptr) continue;
      const std::uint32_t answer = entry.recognise(path.c_str());
      if (answer == TB_FORMAT_YES) return name;
      if (answer == TB_FORMAT_PERHAPS && perhaps.empty()) perhaps = name;
    } catch (const std::runtime_error& error) {  // one broken plugin must not block every file
      unasked += fmt::format(" ({})", error.what());
    }
  }
  if (!perhaps.empty()) return perhaps;
  throw std::runtime_error(path.string() + " is in no format that a source reads" + unasked);
}

}  // namespace tb::kernel
