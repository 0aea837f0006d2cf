namespace Belfry.Server;

/// <summary>Something that the operator has to put right. It is shown as one line a problem, with no stack trace.</summary>
internal sealed class StartupException(params IReadOnlyList<string> problems) : Exception(string.Join('\n', problems))
{
    public IReadOnlyList<string> Problems { get; } = problems;

    public static void ThrowIfAny(IReadOnlyList<string> problems)
    {
        if (problems.Count > 0)
        {
            throw new StartupException(problems);
        }
    }
}
