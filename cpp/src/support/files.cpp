#include "files.hpp"

#include <cerrno>
#include <cstdio>
#include <memory>
#include <random>
#include <system_error>

#include "message.hpp"

#ifdef _WIN32
#include <io.h>
#else
#include <fcntl.h>
#include <unistd.h>
#endif

namespace sobolstream::detail {
namespace {

namespace fs = std::filesystem;

constexpr const char* unfinished_ending = ".saving";

struct CloseFile {
  void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
};
using File = std::unique_ptr<std::FILE, CloseFile>;

File open_file(const fs::path& path, bool for_writing) {
#ifdef _WIN32
  return File(_wfopen(path.c_str(), for_writing ? L"wb" : L"rb"));
#else
  return File(std::fopen(path.c_str(), for_writing ? "wb" : "rb"));
#endif
}

void require(bool worked, const char* action, const fs::path& path) {
  if (worked) return;
  const int code = errno;
  throw std::system_error(code, std::generic_category(),
                          text("Cannot ", action, " ", path.string()));
}

bool flush_to_disk(std::FILE* file) {
#ifdef _WIN32
  return std::fflush(file) == 0 && _commit(_fileno(file)) == 0;
#else
  return std::fflush(file) == 0 && (fsync(fileno(file)) == 0 || errno == EINVAL);
#endif
}

/// Makes a rename last through a power cut, where the file system can.
void flush_folder([[maybe_unused]] const fs::path& folder) {
#ifndef _WIN32
  if (const int descriptor = open(folder.c_str(), O_RDONLY); descriptor >= 0) {
    fsync(descriptor);
    close(descriptor);
  }
#endif
}

std::string unfinished_start(const fs::path& target) {
  return "." + target.filename().string() + ".";
}

}  // namespace

fs::path target_of(const fs::path& path) { return fs::weakly_canonical(fs::absolute(path)); }

Bytes read_file(const fs::path& path) {
  const File file = open_file(path, false);
  require(file != nullptr, "read", path);
  Bytes bytes(fs::file_size(path));
  if (!bytes.empty()) bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
  require(std::ferror(file.get()) == 0, "read", path);
  return bytes;
}

void replace_file(const fs::path& path, const std::function<void(const Sink&)>& write) {
  const fs::path target = target_of(path);
  if (fs::exists(target) && !fs::is_regular_file(target)) {
    refuse(path.string(), " is a folder or a device. Give the path of a file.");
  }
  const fs::path temporary = target.parent_path() / text(unfinished_start(target),
                                                         std::random_device()(), unfinished_ending);
  try {
    File file = open_file(temporary, true);
    require(file != nullptr, "write", path);
    write([&](const std::uint8_t* data, std::size_t size) {
      require(std::fwrite(data, 1, size, file.get()) == size, "write", path);
    });
    require(flush_to_disk(file.get()), "write", path);
    require(std::fclose(file.release()) == 0, "write", path);
    fs::rename(temporary, target);
  } catch (...) {
    std::error_code ignored;
    fs::remove(temporary, ignored);
    throw;
  }
  flush_folder(target.parent_path());
}

void remove_unfinished(const fs::path& path) {
  const fs::path target = target_of(path);
  const std::string start = unfinished_start(target);
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(target.parent_path(), ignored)) {
    const std::string name = entry.path().stem().string();
    const bool is_ours = entry.path().extension() == unfinished_ending &&
                         name.rfind(start, 0) == 0 &&
                         name.find_first_not_of("0123456789", start.size()) == std::string::npos;
    if (is_ours) fs::remove(entry.path(), ignored);
  }
}

}  // namespace sobolstream::detail
