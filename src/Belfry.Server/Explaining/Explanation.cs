namespace Belfry.Server.Explaining;

/// <summary>What the server would say to one client on one channel, and why.</summary>
/// <param name="Channel">With its leading slash.</param>
/// <param name="User">Whom the server takes the client for, or null if for nobody.</param>
/// <param name="Rule">The rule that decides, or else the one that keeps the channel for another user.</param>
/// <param name="Subscribe">The answer to a subscribe.</param>
/// <param name="Publish">The answer to a publish.</param>
/// <param name="Notes">What else bears on those answers.</param>
internal sealed record Explanation(string Channel, string? User, RuleRow? Rule, Answer Subscribe, Answer Publish, IReadOnlyList<Note> Notes);

/// <summary>A sentence. If it ends in text that users chose, that comes apart, to be kept from disturbing the rest.</summary>
internal sealed record Note(string Text, params string[] Names);

/// <summary>The verdict on one request.</summary>
/// <param name="Verdict">One of the constants.</param>
/// <param name="Reason">For a refusal, the words that the client gets.</param>
/// <param name="Code">For a refusal, its Bayeux error code.</param>
internal sealed record Answer(string Verdict, string? Reason = null, int? Code = null)
{
    public const string Allowed = "allowed", Refused = "refused", Depends = "depends";

    public static Answer Of(Refusal refusal) => new(Refused, refusal.Text, refusal.Code);
}
