using System.Text.Json;
using Belfry.Engines;
using Microsoft.Extensions.Options;

namespace Belfry.Access;

/// <summary>A shared secret that tokens may be signed with.</summary>
/// <param name="Secret">The secret, as it was given.</param>
/// <param name="Until">When it stops being accepted, or null for the current one.</param>
internal sealed record TokenSecret(string Secret, DateTimeOffset? Until)
{
    public override string ToString() => nameof(TokenSecret);
}

/// <summary>
/// The shared secret, and those that it replaced for as long as they are kept. A rotation is stored under the fingerprint
/// of the configured secret, so that changing the configuration takes effect even after one.
/// </summary>
internal sealed class TokenSecrets(IOptions<BelfryOptions> options, IRecordStore records, TimeProvider time) : IBrokerService, IDisposable
{
    private const string Set = "secrets";

    private readonly string? _configured = options.Value.Tokens.Secret;
    private readonly SemaphoreSlim _rotating = new(1);
    private volatile TokenSecret[] _secrets = options.Value.Tokens.Secret is { } secret ? [new(secret, null)] : [];

    public string? Current => _secrets is [var current, ..] ? current.Secret : null;

    public IEnumerable<TokenSecret> Accepted => _secrets.Where(secret => !(secret.Until <= time.GetUtcNow()));

    private string Key => Secrets.Fingerprint(_configured ?? "");

    public async Task StartAsync(CancellationToken cancellationToken)
    {
        if (_configured is null && options.Value.Accounts.Enabled)
        {
            await records.AddAsync(Set, Key, JsonSerializer.Serialize<TokenSecret[]>([new(Secrets.Generate(), null)]));
        }

        await ReloadAsync();
    }

    /// <summary>Takes up what is stored, which another node may have rotated.</summary>
    public async Task ReloadAsync()
    {
        await _rotating.WaitAsync();
        try
        {
            if (await records.GetAsync(Set, Key) is { } stored)
            {
                _secrets = JsonSerializer.Deserialize<TokenSecret[]>(stored)!;
            }
        }
        finally
        {
            _rotating.Release();
        }
    }

    /// <summary>Makes this the current secret. No earlier one is accepted for longer than stated.</summary>
    public async Task RotateAsync(string secret, TimeSpan keepOldFor)
    {
        await _rotating.WaitAsync();
        try
        {
            var until = time.GetUtcNow() + keepOldFor;
            TokenSecret[] rotated =
            [
                new(secret, null),
                .. Accepted.Where(old => keepOldFor > TimeSpan.Zero && old.Secret != secret)
                    .Select(old => old.Until < until ? old : old with { Until = until }),
            ];
            await records.PutEvenIfFullAsync(Set, Key, JsonSerializer.Serialize(rotated));
            _secrets = rotated;
        }
        finally
        {
            _rotating.Release();
        }
    }

    /// <summary>When the identity stops being good: at its own expiry, or when the secret that signed it is retired.</summary>
    public DateTimeOffset? EndOf(Identity identity)
    {
        if (identity.SecretFingerprint is null)
        {
            return identity.ExpiresAt;
        }

        var signer = Array.Find(_secrets, secret => Secrets.Fingerprint(secret.Secret) == identity.SecretFingerprint);
        return new[] { identity.ExpiresAt, signer is null ? DateTimeOffset.UnixEpoch : signer.Until }.Min();
    }

    public void Dispose() => _rotating.Dispose();
}
