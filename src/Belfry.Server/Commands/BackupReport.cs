using System.Text.Encodings.Web;
using System.Text.Json;
using Belfry.Sqlite;

namespace Belfry.Server.Commands;

/// <summary>What <c>backup</c> and <c>restore</c> print. It names users, and never a secret.</summary>
internal static class BackupReport
{
    private const string Revocations = "Revocations", Accounts = "Accounts";

    public static IEnumerable<string> Of(DataFolder folder, string path, Contents contents) =>
    [
        $"Backed up {folder.Root} to {path}. It holds secrets, so keep it private.",
        Line("Messages", $"{contents.Messages}"),
        .. contents.Records.Keys.CountBy(record => KindOf(record.Set)).Select(kind => Line(kind.Key, $"{kind.Value}")),
        Line("API key", File.Exists(folder.KeyPath) ? "included" : "none in the folder"),
    ];

    public static IEnumerable<string> Of(DataFolder folder, string path, Restored restored)
    {
        var made = restored.MadeAt is { } at ? $", made at {at.UtcDateTime:u}," : "";
        yield return $"Restored {path}{made} to {folder.Root}. Messages in it: {restored.Contents.Messages}.";
        yield return "A new epoch begins, so clients that resume from an earlier position are told of a gap.";
        yield return restored.Before is null
            ? "The folder had no database to compare with. All messages, revocations, accounts and token secrets since the backup are "
                + "taken back: tokens revoked since then work again until you revoke them anew."
            : "This takes back:";
        foreach (var line in restored.Before is { } before ? TakenBack(before, restored) : [])
        {
            yield return line;
        }

        yield return Line("API key", restored.IsKeyChanged ? $"the backup's is in {folder.KeyPath}" : "unchanged");
        if (restored.Kept.Count > 0)
        {
            yield return $"What was replaced is in {string.Join(" and ", restored.Kept)}, for you to delete.";
        }
    }

    private static IEnumerable<string> TakenBack(Contents before, Restored restored)
    {
        var (was, now) = (before.Records, restored.Contents.Records);
        var changes = was.Keys.Union(now.Keys)
            .Where(record => !was.TryGetValue(record, out var old) || !now.TryGetValue(record, out var value) || old != value)
            .ToLookup(record => KindOf(record.Set));
        yield return Line("Messages", $"{restored.LaterMessages} published since");
        foreach (var kind in new[] { Revocations, Accounts, KindOf("secrets") }.Union(changes.Select(kind => kind.Key)))
        {
            var counts = changes[kind].CountBy(record => !now.ContainsKey(record) ? "added" : was.ContainsKey(record) ? "changed" : "removed");
            yield return Line(kind, changes.Contains(kind) ? string.Join(", ", counts.Select(count => $"{count.Value} {count.Key} since")) : "nothing");
            if (kind == Revocations && changes[kind].Where(was.ContainsKey).Select(UserOf).Distinct().ToList() is [_, ..] users)
            {
                yield return Line("", $"Their tokens work again until you revoke them anew: {string.Join(", ", users.Order(StringComparer.Ordinal))}");
            }
        }
    }

    private static string KindOf(string set) => set.Split(':', '/')[0] switch
    {
        "revocations" or "revoked-sign-ins" => Revocations,
        "accounts" => Accounts,
        "secrets" => "Token secrets",
        "standing" => "Standing subscriptions",
        "webhooks" => "Webhook outbox",
        _ => "Other records",
    };

    // Quoted, since an id may hold a comma or a terminal's control codes.
    private static string UserOf((string Set, string Key) revocation) =>
        $"\"{JsonEncodedText.Encode(revocation.Set.Split(':', 2) is [_, var user] ? user : revocation.Key, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";

    private static string Line(string label, string text) => $"  {label,-24}{text}";
}
