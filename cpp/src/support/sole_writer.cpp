#include "sole_writer.hpp"

#include <cerrno>
#include <chrono>
#include <fstream>
#include <mutex>
#include <optional>
#include <thread>

#include "files.hpp"
#include "message.hpp"

#ifndef _WIN32
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#endif

namespace sobolstream::detail {
namespace {

using Path = std::filesystem::path;

/// FNV-1a. A CRC would not do: the parts of a study end in theirs, which cancels them from it.
class Digest {
 public:
  void add(const std::uint8_t* data, std::size_t size) {
    for (std::size_t i = 0; i < size; ++i) value_ = (value_ ^ data[i]) * 0x100000001B3;
  }
  [[nodiscard]] std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0xCBF29CE484222325;
};

/// That of the study at a path, if there is one.
std::optional<std::uint64_t> digest_of_study(const Path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return std::nullopt;
  std::ifstream file(path, std::ios::binary);
  std::string piece(std::size_t{1} << 16, 0);
  std::optional<Digest> digest;
  while (file.read(piece.data(), static_cast<std::streamsize>(piece.size())).gcount() > 0) {
    if (!digest && piece.compare(0, 4, "\x89SOB") != 0) break;
    if (!digest) digest.emplace();
    digest->add(reinterpret_cast<const std::uint8_t*>(piece.data()),
                static_cast<std::size_t>(file.gcount()));
  }
  return digest ? std::optional(digest->value()) : std::nullopt;
}

/// The system ends it with its process. Where there are no locks, this goes on without one.
class WriterLock {
 public:
#ifdef _WIN32
  explicit WriterLock(const Path& /*target*/) {}
#else
  explicit WriterLock(const Path& target)
      : name_(target.parent_path() / ("." + target.filename().string() + ".lock")) {
    using namespace std::chrono_literals;
    const auto deadline = std::chrono::steady_clock::now() + 2s;  // for another save to end
    while (!try_once()) {
      if (std::chrono::steady_clock::now() > deadline) {
        refuse(
            target.string(),
            " is being written by another run. Wait until that has ended, or give another path.");
      }
      std::this_thread::sleep_for(20ms);
    }
  }
  WriterLock(const WriterLock&) = delete;
  WriterLock(WriterLock&&) = delete;
  WriterLock& operator=(const WriterLock&) = delete;
  WriterLock& operator=(WriterLock&&) = delete;
  ~WriterLock() {
    if (descriptor_ < 0) return;
    unlink(name_.c_str());  // first, so that whoever waits finds the file gone and makes a new one
    close(descriptor_);
  }

 private:
  bool try_once() {
    descriptor_ = open(name_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (descriptor_ < 0) return true;
    struct stat facts{};
    const bool is_locked = flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
    if (is_locked ? fstat(descriptor_, &facts) != 0 || facts.st_nlink > 0 : errno != EWOULDBLOCK)
      return true;
    close(descriptor_);
    descriptor_ = -1;
    return false;
  }

  Path name_;
  int descriptor_ = -1;
#endif
};

/// Whether any study of this process last wrote that digest to the path. Notes a new one, if given.
bool written_here(const Path& path, std::uint64_t digest, bool is_new) {
  static std::mutex mutex;
  static std::map<Path, std::uint64_t> digests;
  const std::scoped_lock lock(mutex);
  if (is_new) digests[path] = digest;
  return digests[path] == digest;
}

}  // namespace

void SoleWriter::note_read(const Path& path, const Bytes& contents) {
  Digest digest;
  digest.add(contents.data(), contents.size());
  digests_[target_of(path)] = digest.value();
}

void SoleWriter::replace(const Path& path, bool is_new,
                         const std::function<void(const Sink&)>& write) {
  const Path target = target_of(path);
  const WriterLock lock(target);
  const auto known = digests_.find(target);
  const auto found = known != digests_.end() || is_new ? digest_of_study(target) : std::nullopt;
  if (found && known != digests_.end() && *found != known->second) {
    refuse(path.string(),
           " was changed by another writer after it was read, and saving would undo "
           "that. Nothing was saved. Load the file as it is now, or save to another path.");
  }
  if (found && known == digests_.end() && !written_here(target, *found, false)) {
    const auto changed = std::filesystem::last_write_time(target);
    if (made_ <= changed && changed <= std::filesystem::file_time_type::clock::now()) {
      refuse("Another process has just started a study in ", path.string(),
             ", so this one was not saved. Load that file, or give another path.");
    }
  }
  if (tidied_.insert(target).second) remove_unfinished(path);
  Digest digest;
  replace_file(path, [&](const Sink& sink) {
    write([&](const std::uint8_t* data, std::size_t size) {
      digest.add(data, size);
      sink(data, size);
    });
  });
  digests_[target] = digest.value();
  written_here(target, digest.value(), true);
}

}  // namespace sobolstream::detail
