# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Plain scalar versions of three algorithms: the tests' reference and the benchmarks' baseline.

They work on whole sequences in float64, and share neither code nor shortcuts with csrc/.
"""

import numpy as np


def median(values, Py_ssize_t width):
    """A running median of odd width, by sorting each window. The end values repeat beyond the ends."""
    cdef const double[::1] x = np.ascontiguousarray(values, np.float64)
    cdef Py_ssize_t n = x.shape[0], i, j, k
    cdef double[::1] window = np.empty(width), out = np.empty(n)
    cdef double value
    for i in range(n):
        for j in range(width):
            value = x[min(max(i + j - width // 2, 0), n - 1)]
            k = j
            while k > 0 and window[k - 1] > value:
                window[k] = window[k - 1]
                k -= 1
            window[k] = value
        out[i] = window[width // 2]
    return np.asarray(out)


def viterbi(log_emission, log_transition):
    """The likeliest states, from ``(frames, states)`` and ``(from, to)`` scores and a flat prior.

    Rabiner (1989), section III.B.
    """
    cdef const double[:, ::1] emit = np.ascontiguousarray(log_emission, np.float64)
    cdef const double[:, ::1] move = np.ascontiguousarray(log_transition, np.float64)
    cdef Py_ssize_t n = emit.shape[0], states = emit.shape[1], t, i, j, best
    cdef double[:, ::1] score = np.empty((n, states))
    cdef Py_ssize_t[:, ::1] back = np.empty((n, states), np.intp)
    cdef Py_ssize_t[::1] path = np.empty(n, np.intp)
    if n == 0:
        return np.asarray(path)
    for j in range(states):
        score[0, j] = emit[0, j]
    for t in range(1, n):
        for j in range(states):
            best = 0
            for i in range(1, states):
                if score[t - 1, i] + move[i, j] > score[t - 1, best] + move[best, j]:
                    best = i
            back[t, j] = best
            score[t, j] = score[t - 1, best] + move[best, j] + emit[t, j]
    path[n - 1] = np.argmax(score[n - 1])
    for t in range(n - 1, 0, -1):
        path[t - 1] = back[t, path[t]]
    return np.asarray(path)


def levinson(autocorrelation):
    """The Levinson-Durbin recursion (Makhoul, 1975) on ``(frames, order + 1)`` autocorrelations.

    Returns each frame's error filter ``[1, a1, ..., ap]``, and the power of its prediction error. A frame's
    recursion stops where that power is no longer positive.
    """
    cdef const double[:, ::1] r = np.ascontiguousarray(autocorrelation, np.float64)
    cdef Py_ssize_t n = r.shape[0], size = r.shape[1], t, i, j
    cdef double[:, ::1] a = np.zeros((n, size))
    cdef double[::1] error = np.empty(n), before = np.empty(size)
    cdef double k
    for t in range(n):
        a[t, 0] = 1
        error[t] = r[t, 0]
        for i in range(1, size):
            if error[t] <= 0:
                break
            k = 0
            for j in range(i):
                k -= a[t, j] * r[t, i - j]
                before[j] = a[t, j]
            k /= error[t]
            for j in range(1, i):
                a[t, j] += k * before[i - j]
            a[t, i] = k
            error[t] *= 1 - k * k
    return np.asarray(a), np.asarray(error)
