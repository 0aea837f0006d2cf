using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace Belfry.Tests.Support;

internal sealed record LogEntry(LogLevel Level, string Message, Exception? Error);

/// <summary>Keeps what a host logs.</summary>
internal sealed class CapturedLogs : ILoggerProvider, ILogger
{
    private readonly ConcurrentQueue<LogEntry> _entries = new();
    private readonly ConcurrentQueue<string> _expected = new();

    public IReadOnlyCollection<LogEntry> Entries => _entries;

    public IEnumerable<LogEntry> UnexpectedErrors =>
        _entries.Where(entry => entry.Level >= LogLevel.Error && !_expected.Any(entry.Message.Contains));

    /// <summary>Errors whose message has this text do not fail the test.</summary>
    public void ExpectError(string text) => _expected.Enqueue(text);

    public ILogger CreateLogger(string categoryName) => this;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) => logLevel >= LogLevel.Information;

    public void Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter) =>
        _entries.Enqueue(new LogEntry(logLevel, formatter(state, exception), exception));

    public void Dispose()
    {
    }
}
