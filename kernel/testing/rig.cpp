#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>
#include <sstream>
#include <tb/testing/rig.hpp>

namespace tb::test {

std::string read_file(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

Scratch::Scratch() {
  std::string name = fs::temp_directory_path() / "truebearing-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
  folder_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

fs::path Scratch::write(const std::string& name, std::string_view bytes) const {
  fs::create_directories((folder_ / name).parent_path());
  std::ofstream(folder_ / name, std::ios::binary) << bytes;
  return folder_ / name;
}

Finished execute(const Names& arguments) {
  const Scratch scratch;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 1, (scratch / "out").c_str(), O_WRONLY | O_CREAT,
                                   0600);
  posix_spawn_file_actions_addopen(&actions, 2, (scratch / "errors").c_str(), O_WRONLY | O_CREAT,
                                   0600);
  std::vector<char*> pointers;
  for (const std::string& argument : arguments)
    pointers.push_back(const_cast<char*>(argument.c_str()));
  pointers.push_back(nullptr);
  pid_t child = 0;
  const int error = posix_spawnp(&child, pointers[0], &actions, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::system_error(error, std::generic_category(), arguments[0]);
  int status = 0;
  waitpid(child, &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          read_file(scratch / "out"), read_file(scratch / "errors")};
}

Finished truebearing(Names arguments) {
  const auto [prefix, plugins] = places();
  arguments.insert(arguments.begin(), prefix / "bin/truebearing");
  if (!plugins.empty()) arguments.push_back("--plugin-path=" + plugins.string());
  return execute(arguments);
}

Rig::Rig(std::string_view toml) {
  const auto [prefix, plugins] = places();
  if (!plugins.empty()) catalog.add_folder(plugins);
  catalog.add_fallback(prefix / "lib/truebearing");
  config.add_text(toml, "test.toml");
}

Rig& Rig::use(const std::string& name) {
  config.add_file(places().prefix / "share/truebearing/configs" / (name + ".toml"));
  return *this;
}

Rig& Rig::set(const std::string& assignment) {
  config.add_setting(assignment);
  return *this;
}

Rig& Rig::guest(const std::string& kind, const std::string& name, Factory make) {
  guests_.push_back({kind, name, std::move(make)});
  return *this;
}

Rig& Rig::improvise(const std::string& kind, const std::string& name,
                    const std::function<void(Setup&)>& wire) {
  return guest(kind, name,
               [wire](Setup& setup) { return std::make_unique<Improvised<Plugin>>(setup, wire); });
}

kernel::Outcome Rig::run(const fs::path& folder) {
  return kernel::Pipeline(config, catalog, {guests_}).run(folder);
}

std::string Rig::mistakes() {
  try {
    const kernel::Pipeline pipeline(config, catalog, {guests_});
  } catch (const kernel::Mistakes& mistakes) {
    return mistakes.what();
  }
  return "";
}

}  // namespace tb::test
