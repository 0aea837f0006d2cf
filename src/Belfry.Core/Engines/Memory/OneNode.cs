using System.Security.Cryptography;

namespace Belfry.Engines;

/// <summary>A server with no others beside it.</summary>
internal sealed class OneNode : INodes
{
    private readonly Dictionary<string, Func<byte[], Task<byte[]>>> _answers = new(StringComparer.Ordinal);

    public string Self { get; } = RandomNumberGenerator.GetHexString(8, lowercase: true);

    public void Answer(string question, Func<byte[], Task<byte[]>> answer) => _answers.Add(question, answer);

    public async Task<IReadOnlyList<byte[]>> AskAllAsync(string question, byte[] request) => [await _answers[question](request)];
}
