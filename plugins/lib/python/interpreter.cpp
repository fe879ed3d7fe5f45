#include <dlfcn.h>
#include <fmt/format.h>
#include <pybind11/embed.h>

#include <filesystem>
#include <mutex>
#include <python/interpreter.hpp>

namespace tb::python {
namespace {

namespace fs = std::filesystem;
namespace py = pybind11;

fs::path library_of(const void* symbol) {
  Dl_info info{};
  if (dladdr(symbol, &info) == 0) throw std::runtime_error("cannot find a loaded library");
  return info.dli_fname;
}

/// Empty if none is active. Its compiled packages load only into the Python that they were made
/// for.
fs::path environment_packages() {
  const char* folder = std::getenv("VIRTUAL_ENV");
  if (folder == nullptr || *folder == 0) return {};
  const std::string ours = fmt::format("python{}.{}", PY_MAJOR_VERSION, PY_MINOR_VERSION);
  const fs::path lib = fs::path(folder) / "lib";
  std::error_code error;
  if (is_directory(lib / ours, error)) return lib / ours / "site-packages";
  for (const fs::directory_entry& entry : fs::directory_iterator(lib, error)) {
    if (const std::string name = entry.path().filename(); name.starts_with("python")) {
      throw std::runtime_error(
          fmt::format("the virtual environment {} is for {}, but scripts run on {}; make one with "
                      "`{} -m venv`, or deactivate it",
                      folder, name, ours, TB_PYTHON_EXECUTABLE));
    }
  }
  throw std::runtime_error(
      fmt::format("VIRTUAL_ENV is {}, which is no virtual environment", folder));
}

void initialise() {
  const fs::path packages = environment_packages();
  // Plugins are loaded privately, but extension modules such as numpy's look for Python's symbols.
  dlopen(library_of(&PyFloat_Type).c_str(), RTLD_NOW | RTLD_GLOBAL | RTLD_NOLOAD);
  PyConfig config;
  PyConfig_InitPythonConfig(&config);
  config.install_signal_handlers = 0;  // Ctrl-C ends the run in good order
  config.write_bytecode = 0;
  config.use_hash_seed = 1;  // so that the order of a set repeats
  config.hash_seed = 0;
  PyStatus status = PyConfig_SetBytesString(&config, &config.executable, TB_PYTHON_EXECUTABLE);
  if (PyStatus_Exception(status) == 0) status = Py_InitializeFromConfig(&config);
  PyConfig_Clear(&config);
  if (PyStatus_Exception(status) != 0)
    throw std::runtime_error(fmt::format("Python does not start: {}", status.err_msg));
  py::exec(R"(
      import site, sys
      sys.stdout = sys.stderr  # standard output is for results
      if packages:
          system, sys.path[:] = sys.path[:], [it for it in sys.path if not it.endswith("-packages")]
          site.addsitedir(packages)
          sys.path += [it for it in system if it not in sys.path]
  )",
           py::dict(py::arg("packages") = packages.string()));
  PyEval_SaveThread();
}

}  // namespace

void start_interpreter() {
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  if (Py_IsInitialized() == 0) initialise();
  // This plugin is in lib/truebearing/heavy. Another version of the package may be on the path.
  const fs::path packages =
      library_of(&mutex).parent_path().parent_path().parent_path() / "python3/dist-packages";
  const py::gil_scoped_acquire gil;
  try {
    py::exec(R"(
        import importlib.machinery, importlib.util, sys
        if "truebearing" not in sys.modules:
            spec = importlib.machinery.PathFinder.find_spec("truebearing", [packages])
            if spec is None:
                raise ImportError(f"the package truebearing is missing from {packages}")
            sys.modules["truebearing"] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules["truebearing"])
    )",
             py::dict(py::arg("packages") = packages.string()));
  } catch (const py::error_already_set& error) {
    throw std::runtime_error(error.what());
  }
}

}  // namespace tb::python
