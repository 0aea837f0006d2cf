using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace Belfry.Tests.Transport;

/// <summary>Keeps what a server logs.</summary>
internal sealed class ErrorLog : ILoggerProvider, ILogger
{
    private readonly ConcurrentQueue<Exception> _errors = new();

    public IEnumerable<Exception> Untaken => _errors;

    /// <summary>The text of the entries that are not errors.</summary>
    public ConcurrentQueue<string> Notes { get; } = new();

    public async Task<Exception> TakeAsync()
    {
        Exception? error = null;
        await Patience.UntilAsync(() => _errors.TryDequeue(out error));
        return error!;
    }

    public ILogger CreateLogger(string categoryName) => this;

    public bool IsEnabled(LogLevel logLevel) => logLevel >= LogLevel.Information;

    public void Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (logLevel >= LogLevel.Error)
        {
            _errors.Enqueue(exception ?? new InvalidOperationException(formatter(state, null)));
        }
        else
        {
            Notes.Enqueue(formatter(state, exception));
        }
    }

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Dispose()
    {
    }
}
