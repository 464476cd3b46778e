"""Saved studies under a second writer, and on awkward file systems."""

import errno
import os
import signal
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._storage import checkpoint, study_file
from truth import UNIT2, assert_same, run_script, simple, start_script

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, flock and signals")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.study"


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


def test_of_writers_at_once_one_is_kept_and_the_others_can_repeat(path):
    study, together = ss.Study(UNIT2, seed=0), threading.Barrier(4, timeout=60)
    batches = [study.ask(16) for _ in range(4)]
    study.save(path)

    def refused(batch):
        mine = ss.Study.load(path).tell(batch, simple(batch.x))
        together.wait()
        try:
            mine.save(path)
        except ValueError:
            return True
        return False

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(refused, batches)) == 3
    for batch in ss.Study.load(path).pending():
        ss.Study.load(path).tell(batch, simple(batch.x)).save(path)
    assert_same(ss.Study.load(path).result(), ss.analyze(simple, UNIT2, 64, seed=0))
    assert os.listdir(path.parent) == [path.name]


@posix
def test_a_change_in_the_sums_alone_is_noticed_also_through_a_link(path):
    study = ss.Study(UNIT2, seed=0).run(simple, 64)
    study.save(path)
    ss.Study(UNIT2, seed=0).run(lambda x: x[:, 0], 64).save(path)  # a new study may replace it
    (link := path.with_name("link")).symlink_to(path)
    with pytest.raises(ValueError, match="changed by another writer.*another path"):
        study.save(link)
    study.save(path.with_name("other"))
    path.unlink()
    study.save(path)
    assert_same(ss.Study.load(path).result(), study.result())


def test_a_run_keeps_the_rows_that_another_writer_gave_out(path):
    study = ss.Study(UNIT2, seed=0).run(simple, 16, checkpoint=path)
    study.run(simple, 32, checkpoint=path).save(path)
    other = ss.Study.load(path)
    other.ask(8)
    other.save(path)
    with pytest.raises(ValueError, match="overwritten"):
        study.run(pytest.fail, 64, checkpoint=path)


def test_two_new_studies_do_not_both_give_out_rows(path):
    late = ss.Study(UNIT2, seed=0)
    late.ask(8)
    run_script("import sys, sobolstream as ss; ss.Study([(0, 1)], seed=1).save(sys.argv[1])", path)
    with pytest.raises(ValueError, match="just started a study"):
        late.save(path)
    studies = [ss.Study(UNIT2, seed=seed) for seed in (2, 3)]
    for study in studies:  # now the file is an old one, and then this process's own
        study.save(path)
        assert ss.Study.load(path).seed == study.seed


@posix
def test_the_command_refuses_to_undo_a_save(path):
    study = ss.Study(UNIT2, seed=0)
    ours, theirs = study.ask(32), study.ask(32)
    study.save(path)
    table = np.column_stack([theirs.ids, simple(theirs.x)])
    np.savetxt(path.with_name("y.csv"), table, "%.17g", ",", header="id,y", comments="")
    script = """
        import sys
        from sobolstream._cli import main
        from sobolstream._study.by_id import StudyById
        load = StudyById.load.__func__
        StudyById.load = classmethod(lambda *given: (load(*given), print(flush=True), input())[0])
        sys.exit(main(["analyze", *sys.argv[1:], "--save", "--allow-missing"]))
    """
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with start_script(script, path, path.with_name("y.csv"), **pipes) as command:
        command.stdout.readline()
        study.tell(ours, simple(ours.x)).save(path)
        assert "changed by another writer" in command.communicate("\n", 60)[1]
    assert command.returncode == 1
    assert [batch.rows for batch in ss.Study.load(path).pending()] == [theirs.rows]


@posix
def test_a_live_checkpoint_is_refused_until_its_run_is_killed(path, monkeypatch):
    monkeypatch.setattr(study_file, "_PATIENCE_SECONDS", 0)
    script = """
        import os, sys, sobolstream as ss
        def model(x):
            if os.path.exists(sys.argv[1]):
                if os.fork() == 0:  # as a pool's worker, which outlives the run
                    print(flush=True)
                sys.stdin.read()
                os._exit(0)
            return x[:, 0] + 2 * x[:, 1]
        ss.analyze(model, {"a": (0, 1), "b": (0, 1)}, 64, seed=0, checkpoint=sys.argv[1])
    """
    with start_script(script, path, stdin=subprocess.PIPE) as first:
        first.stdout.readline()
        for second in (
            lambda: ss.analyze(pytest.fail, UNIT2, 64, checkpoint=path),
            lambda: ss.shapley(pytest.fail, UNIT2, 64, checkpoint=path),
            lambda: ss.Study.load(path).run(pytest.fail, 64, checkpoint=path),
            lambda: ss.Study(UNIT2).save(path),
        ):
            with pytest.raises(ValueError, match="being written by another run"):
                second()
        first.send_signal(signal.SIGKILL)
        first.wait()
        result = ss.analyze(simple, UNIT2, 64, checkpoint=path)
    assert_same(result, ss.analyze(simple, UNIT2, 64, seed=0))
    assert os.listdir(path.parent) == [path.name]


@posix
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_it_saves_and_still_notices_a_second_writer(number, path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", failing(number))
    assert ss.analyze(simple, UNIT2, 16, seed=0, checkpoint=path).n == ss.Study.load(path).n

    def model(x):
        if ss.Study.load(path).n == 16:
            ss.analyze(simple, UNIT2, 128, checkpoint=path)
        return simple(x)

    with pytest.warns(ss.SensitivityWarning, match="changed by another (writer|process)"):
        assert ss.analyze(model, UNIT2, 64, checkpoint=path).n == 64
    assert ss.Study.load(path).n == 128
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("run", [ss.analyze, lambda f, x, n, **o: ss.Study(x).run(f, n, **o)])
def test_a_relative_checkpoint_stays_where_it_was_named(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (scratch := tmp_path / "scratch").mkdir()
    run(lambda x: os.chdir(scratch) or simple(x), UNIT2, 64, checkpoint="c")
    assert ss.Study.load(tmp_path / "c").n == 64
    assert not os.listdir(scratch)


def test_every_save_works_where_chmod_is_refused(path, monkeypatch):
    monkeypatch.setattr(os, "chmod", failing(errno.EPERM))
    monkeypatch.setattr(checkpoint, "_SAVE_SECONDS", 0)
    ss.Study(UNIT2).run(simple, 64, checkpoint=path).run(simple, 128).save(path)
    assert ss.Study.load(path).n == 128


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot flush a folder")
def test_the_folder_is_flushed_after_the_rename(path, monkeypatch):
    flushed = []

    def fsync(descriptor):
        flushed.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), path.exists()))
        if flushed[-1][0]:
            raise OSError(errno.EINVAL, "as on some network file systems")

    monkeypatch.setattr(os, "fsync", fsync)
    ss.Study(UNIT2).save(path)
    assert flushed == [(False, False), (True, True)]


@pytest.mark.parametrize(("number", "remedy"), [(errno.ENOSPC, "free"), (errno.EROFS, "make its")])
def test_only_a_full_disk_is_blamed_on_space(number, remedy, path, monkeypatch):
    monkeypatch.setattr(os, "replace", failing(number))
    with pytest.warns(ss.SensitivityWarning, match=f"continues; {remedy}"):
        ss.analyze(simple, UNIT2, 64, checkpoint=path)
