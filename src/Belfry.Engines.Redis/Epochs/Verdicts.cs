using System.Globalization;
using System.Text;
using Belfry.Engines;

namespace Belfry.Redis;

/// <summary>
/// Finds out whether an epoch that has ended lost an acknowledged message. It is whole only if every node that may have
/// acknowledged one has shown Redis its newest position. README.md in this folder gives the reasoning.
/// </summary>
internal sealed partial class Verdicts
{
    private const string Question = "epoch.testify";

    // Long enough for a node to find a new master, and shorter than clients wait for a subscribe.
    private static readonly TimeSpan s_patience = TimeSpan.FromSeconds(8);

    private readonly Dictionary<string, Task> _settling = new(StringComparer.Ordinal);
    private readonly RedisLog _log;
    private readonly NodeHistory _nodes;
    private readonly NodeRequests _requests;
    private readonly ILogger<Verdicts> _logger;
    private long _nextWarning;

    public Verdicts(RedisLog log, NodeHistory nodes, NodeRequests requests, ILogger<Verdicts> logger)
    {
        (_log, _nodes, _requests, _logger) = (log, nodes, requests, logger);
        requests.Answer(Question, TestifyAsync);
    }

    /// <summary>Visits the log, and gives the epochs that have ended their verdict. Never await it in the pub/sub reader's turn, which brings the answers.</summary>
    public Task SettleAsync(string space)
    {
        lock (_settling)
        {
            return _settling.GetValueOrDefault(space) ?? (_settling[space] = Task.Run(() => SettleOnceAsync(space)));
        }
    }

    private async Task SettleOnceAsync(string space)
    {
        try
        {
            if (await _log.VisitAsync(space) is (var epoch, { } since))
            {
                var doubt = await FindDoubtAsync(space, epoch, since);
                await _log.VisitAsync(space, epoch, isWhole: doubt is null);
                if (doubt is not null && Environment.TickCount64 >= _nextWarning)
                {
                    _nextWarning = Environment.TickCount64 + 10_000;
                    LogUnproven(_logger, space, doubt);
                }
            }
        }
        finally
        {
            lock (_settling)
            {
                _settling.Remove(space);
            }
        }
    }

    /// <summary>Null if all have answered. A loss that one of them knew of is then in the log already, and outranks the verdict.</summary>
    private async Task<string?> FindDoubtAsync(string space, string epoch, long since)
    {
        await _nodes.LookAsync();
        using var patience = new CancellationTokenSource(s_patience);
        var request = Encoding.UTF8.GetBytes(FormattableString.Invariant($"{epoch} {since} {space}"));
        var (asked, wasAnyThere) = (new HashSet<string>(), false);

        // One node may know of another that the rest never saw.
        for (var next = _nodes.Since(since).Nodes; next.Length > 0;)
        {
            asked.UnionWith(next);
            var answers = await Task.WhenAll(next.Select(node => AskAsync(node, request, patience.Token)));
            if (Array.FindIndex(answers, answer => !answer.IsComplete) is >= 0 and var silent)
            {
                return $"node {next[silent]} has not said what it acknowledged";
            }

            wasAnyThere |= Array.Exists(answers, answer => answer.WasThere);
            next = [.. answers.SelectMany(answer => answer.Nodes).Except(asked)];
        }

        return wasAnyThere ? null : "no node has been running since before that";
    }

    private async Task<Testimony> AskAsync(string node, byte[] request, CancellationToken patience)
    {
        while (!patience.IsCancellationRequested)
        {
            try
            {
                return await _requests.AskAsync(node, Question, request, patience) is { } answer
                    ? Testimony.Parse(Encoding.UTF8.GetString(answer))
                    : Testimony.None;
            }
            catch (Exception error) when (error is EngineException or OperationCanceledException)
            {
                await Task.Delay(100, patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }

        return Testimony.None;
    }

    private async Task<byte[]> TestifyAsync(byte[] request)
    {
        var words = Encoding.UTF8.GetString(request).Split(' ', 3);
        var (epoch, since, space) = (words[0], long.Parse(words[1], CultureInfo.InvariantCulture), words[2]);

        // After the first call this node acknowledges nothing more of the old epoch unchecked. The second shows all that it did.
        await Task.WhenAll(_log.HeadAsync(space), _nodes.LookAsync());
        var isSameLog = (await _log.HeadAsync(space)).Epoch == epoch;
        return Encoding.UTF8.GetBytes((isSameLog ? _nodes.Since(since) : Testimony.None).ToString());
    }

    [LoggerMessage(
        LogLevel.Warning,
        "Redis has restarted or failed over, and {Reason}. Subscribers of the namespace {Namespace}, and perhaps of others, are told of a gap.")]
    private static partial void LogUnproven(ILogger logger, string @namespace, string reason);
}
