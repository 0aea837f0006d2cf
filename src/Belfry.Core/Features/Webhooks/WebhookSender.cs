using Belfry.Access;

namespace Belfry.Webhooks;

/// <summary>Empties one outbox into the backend, a request at a time, so that events arrive in order.</summary>
internal sealed partial class WebhookSender(
    Outbox outbox, OutboxStore store, BackendClient backend, WebhookOptions options, TimeProvider time, ILogger logger) : IDisposable
{
    private static readonly TimeSpan s_timeout = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan s_longestPause = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan s_lastWrite = TimeSpan.FromSeconds(2);

    private readonly RequestSigner _signer = new(options.Secret!);
    private readonly CancellationTokenSource _stopWaiting = new();
    private readonly CancellationTokenSource _abort = new();
    private Task _running = Task.CompletedTask;

    public void Start()
    {
        var (stopWaiting, abort) = (_stopWaiting.Token, _abort.Token);
        _running = Task.WhenAll(RunAsync(() => store.RunAsync(stopWaiting)), RunAsync(() => SendAllAsync(stopWaiting, abort)));
    }

    /// <summary>Sends what is left for as long as the backend takes it, and stores the rest, even if time has run out.</summary>
    public async Task StopAsync(CancellationToken giveUp)
    {
        await _stopWaiting.CancelAsync();
        await Task.WhenAll(store.FlushAsync(), _running).WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _abort.CancelAsync();
        Task lastWrite = store.FlushAsync();
        await lastWrite.WaitAsync(s_lastWrite, time, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public void Dispose()
    {
        _stopWaiting.Dispose();
        _abort.Dispose();
    }

    // One second, doubled each time. It is cut by up to a quarter, so that a cluster's nodes do not all come back at once.
    private static TimeSpan PauseAfter(int failures) =>
        TimeSpan.FromSeconds(Math.Min(Math.Pow(2, failures - 1), s_longestPause.TotalSeconds) * (1 - (Random.Shared.NextDouble() / 4)));

    private async Task RunAsync(Func<Task> loop)
    {
        try
        {
            await Task.Run(loop);
        }
        catch (OperationCanceledException)
        {
            // The server is stopping.
        }
        catch (Exception error)
        {
            LogBroken(error);
        }
    }

    private async Task SendAllAsync(CancellationToken stopWaiting, CancellationToken abort)
    {
        for (var failures = 0; ;)
        {
            // Read first: all that was added before the stop is then seen below.
            var isLast = stopWaiting.IsCancellationRequested;
            if (outbox.Next() is not var (batch, body))
            {
                if (isLast)
                {
                    return;
                }

                await outbox.WaitAsync(stopWaiting).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                continue;
            }

            // Stored before it is sent, so that a restart repeats it under the same id.
            await store.FlushAsync();
            if (await PostAsync(batch.Id, body, abort) is { } problem)
            {
                var pause = PauseAfter(++failures);
                var paused = Task.Delay(pause, time, stopWaiting);
                LogRefused(problem, Math.Round(pause.TotalSeconds, 1));
                await paused;
            }
            else
            {
                outbox.Acknowledge(batch);
                failures = 0;
            }
        }
    }

    /// <returns>What went wrong, or null.</returns>
    private async Task<string?> PostAsync(string id, byte[] body, CancellationToken abort)
    {
        try
        {
            var (status, _) = await backend.PostAsync("webhook", options.Url!, _signer, id, body, s_timeout, abort);
            return status is >= 200 and < 300 ? null : $"The answer was {status}";
        }
        catch (HttpRequestException error)
        {
            return error.Message.TrimEnd('.');
        }
    }

    [LoggerMessage(LogLevel.Warning, "A webhook was not taken. {Problem}. It will be tried again in {Seconds} s.")]
    private partial void LogRefused(string problem, double seconds);

    [LoggerMessage(LogLevel.Error, "Webhooks have failed, and will not work again until a restart.")]
    private partial void LogBroken(Exception error);
}
