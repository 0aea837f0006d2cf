using Belfry.Engines;

namespace Belfry.Server.WebConsole;

/// <summary>
/// The answers that came in time. The control API fails unless every node answers, but an operator needs the console most
/// when one does not.
/// </summary>
/// <param name="Answers">This node's is always among them.</param>
/// <param name="Silent">The nodes that hold a lease and did not answer.</param>
/// <param name="IsCutOff">Whether Redis could not even say which other nodes there are.</param>
internal sealed record Survey<T>(List<T> Answers, List<string> Silent, bool IsCutOff);

/// <summary>Asks every node, and waits for none for long.</summary>
internal static class Surveys
{
    private static readonly TimeSpan s_patience = TimeSpan.FromSeconds(2);

    public static async Task<Survey<TAnswer>> SurveyAsync<TRequest, TAnswer>(
        this NodeRequest<TRequest, TAnswer> question, TRequest request, ICluster? cluster)
        where TAnswer : class
    {
        if (cluster is null)
        {
            return new([.. await question.AskAsync(request)], [], IsCutOff: false);
        }

        var others = await InTimeAsync<string[]>(async _ => await cluster.OthersAsync());
        var asked = (others ?? []).Select(node => (Node: node, Answer: InTimeAsync(giveUp => question.AskAsync(node, request, giveUp))))
            .ToList();
        var survey = new Survey<TAnswer>([(await question.AskAsync(cluster.Self, request))!], [], IsCutOff: others is null);
        foreach (var (node, answering) in asked)
        {
            if (await answering is { } answer)
            {
                survey.Answers.Add(answer);
            }
            else
            {
                survey.Silent.Add(node);
            }
        }

        return survey;
    }

    private static async Task<T?> InTimeAsync<T>(Func<CancellationToken, Task<T?>> ask)
        where T : class
    {
        using var patience = new CancellationTokenSource(s_patience);
        try
        {
            // A command that Redis is sitting on does not heed the token.
            return await ask(patience.Token).WaitAsync(patience.Token);
        }
        catch (Exception error) when (error is OperationCanceledException or EngineException)
        {
            return null;
        }
    }
}
