using System.Text.Json;
using System.Text.Json.Nodes;

namespace Belfry.Hooks;

/// <summary>
/// One message's names as hooks see them: in the canonical spelling, so that a hook which guards a channel cannot be
/// passed by writing it another way. The names that the hooks leave alone get their own spelling back. A mutable struct.
/// </summary>
internal struct ShownNames(Func<string, string> canonical, string channel)
{
    private const string Field = "subscription";

    private ILookup<string, string>? _sentAs;

    public string Channel { get; } = canonical(channel);

    public void ShowSubscriptions(JsonObject fields)
    {
        if (fields.ContainsKey(Field))
        {
            _sentAs = Respell(fields, canonical).ToLookup(canonical);
        }
    }

    /// <summary>It goes by value and not by place, because a hook may have built the list anew.</summary>
    public readonly void RestoreSubscriptions(JsonObject? fields)
    {
        if (fields is null || _sentAs is null)
        {
            return;
        }

        var unused = _sentAs.ToDictionary(same => same.Key, same => new Queue<string>(same));
        Respell(fields, name => unused.TryGetValue(name, out var spellings) && spellings.TryDequeue(out var sent) ? sent : name);
    }

    /// <returns>The names as they were.</returns>
    private static List<string> Respell(JsonObject fields, Func<string, string> spell)
    {
        List<string> before = [];
        if (fields[Field] is JsonArray many)
        {
            for (var i = 0; i < many.Count; i++)
            {
                many[i] = Spell(many[i]);
            }
        }
        else if (fields[Field] is { } one)
        {
            fields[Field] = Spell(one);
        }

        return before;

        JsonNode? Spell(JsonNode? entry)
        {
            if (entry?.GetValueKind() != JsonValueKind.String)
            {
                return entry?.DeepClone();
            }

            before.Add(entry.GetValue<string>());
            return spell(before[^1]);
        }
    }
}
