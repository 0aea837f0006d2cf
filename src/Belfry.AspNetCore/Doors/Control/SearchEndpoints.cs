using System.Text.Json;
using Belfry.Api;
using Microsoft.Extensions.Options;

namespace Belfry.Control;

/// <summary>The control routes that tell who is connected, and to what.</summary>
internal sealed class SearchEndpoints(IOptions<BelfryOptions> options, SessionDirectory directory)
{
    public async Task SubscriptionsAsync(HttpContext context)
    {
        var channels = await directory.SubscriptionsOfAsync(context.Request.Query.Required("userId"));
        await context.Response.SendJsonAsync(json => json.WriteArray(null, channels, json.WriteStringValue));
    }

    public Task ParticipantsAsync(HttpContext context) =>
        SendUsersAsync(context, new(Channel: Pattern(context.Request.Query.Required("channel"))));

    public Task UsersAsync(HttpContext context) => SendUsersAsync(context, new());

    public async Task ChannelsAsync(HttpContext context)
    {
        var query = context.Request.Query;
        var page = await directory.ChannelsAsync(ChannelName.Normalize(query["prefix"].ToString()), query.Page());
        await SendPageAsync(context, "channels", page, (json, entry) =>
        {
            json.WriteString("channel", entry.Channel);
            json.WriteNumber("subscribers", entry.Subscribers);
        });
    }

    public async Task ConnectionsAsync(HttpContext context)
    {
        var query = context.Request.Query;
        var filter = new SessionFilter(query.Optional("userId"), query.Optional("channel") is { } channel ? Pattern(channel) : null);
        await SendPageAsync(context, "connections", await directory.ConnectionsAsync(filter, query.Page()), (json, entry) =>
        {
            json.WriteString("id", entry.Id);
            json.WriteString("node", entry.Node);
            json.WritePropertyName("user");
            WriteUser(json, entry.User);
            json.WriteString("door", entry.Door);
            json.WriteString("address", entry.Address);
            json.WriteString("openedAt", entry.OpenedAt.ToIsoText());
            json.WriteString("expiresAt", entry.ExpiresAt?.ToIsoText());
            json.WriteArray("subscriptions", entry.Subscriptions, json.WriteStringValue);
        });
    }

    private static void WriteUser(Utf8JsonWriter json, UserEntry? user)
    {
        if (user is { IsNumber: true })
        {
            json.WriteRawValue(user.Id);
        }
        else
        {
            json.WriteStringValue(user?.Id);
        }
    }

    private static Task SendPageAsync<T>(HttpContext context, string name, Page<T> page, Action<Utf8JsonWriter, T> writeMembers) =>
        context.Response.SendObjectAsync(json =>
        {
            json.WriteArray(name, page.Entries, entry =>
            {
                json.WriteStartObject();
                writeMembers(json, entry);
                json.WriteEndObject();
            });
            json.WriteString("next", page.Next);
        });

    private string Pattern(string name) => name.AsChannel(options.Value.Limits, mayBePattern: true);

    private async Task SendUsersAsync(HttpContext context, SessionFilter filter)
    {
        var users = await directory.UsersAsync(filter);
        await context.Response.SendJsonAsync(json => json.WriteArray(null, users, user => WriteUser(json, user)));
    }
}
