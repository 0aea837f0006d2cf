using Belfry.Contract;
using Belfry.Engines;
using Microsoft.Extensions.Options;

namespace Belfry.Bayeux;

/// <summary>Makes Bayeux's sessions, and finds them by client id.</summary>
internal sealed class BayeuxSessions(IOptions<BelfryOptions> options, ResumableSessions sessions, IServiceProvider services) : IResumableProtocol
{
    public string Name => "bayeux";

    public TimeSpan Expiry { get; } = 2 * options.Value.Bayeux.Timeout;

    public ResumableSession Create(Caller caller, string? id = null) => new BayeuxSession(sessions, this, caller, id);

    public BayeuxSession? Find(string? clientId) => sessions.Find(clientId) as BayeuxSession;

    public SessionEnd? EndOf(string? clientId) => sessions.EndOf(clientId);

    /// <summary>Why <see cref="Find"/> found nothing.</summary>
    public Refusal NotFound(string? clientId) =>
        string.IsNullOrEmpty(clientId) ? Refusal.Missing("clientId") : Refusal.UnknownClient(clientId, EndOf(clientId));

    // The protocol is looked up late, because it needs these sessions itself.
    public Task<byte[]> AnswerPollAsync(byte[] request, Caller caller, CancellationToken clientGone) =>
        BayeuxRequest.ParseBatch(request, options.Value.Limits, out var batch) is { } refusal
            ? throw new EngineException(refusal.Text)
            : new BayeuxExchange(services.GetRequiredService<BayeuxProtocol>(), caller).RunAsync(batch, clientGone);
}
