import logging
import threading

from jumpwatch.library import notices


def test_a_warning_goes_to_the_call_on_its_own_thread(monkeypatch):
    told, both_begun, both_warned = [], threading.Barrier(2), threading.Barrier(2)
    monkeypatch.setattr(notices, "warn", lambda text: told.append((threading.current_thread().name, text)))

    @notices.warns
    def call(name):
        both_begun.wait(60)
        logging.getLogger("stream.files").warning("about %s", name)
        both_warned.wait(60)

    threads = [threading.Thread(target=call, args=(name,), name=name) for name in "ab"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(told) == [("a", "about a"), ("b", "about b")]
