using System.Net.Http.Headers;
using System.Text.Json.Nodes;
using Belfry.Client;
using Tutoring.Model;
using Tutoring.SignIn;
using Tutoring.Web;

namespace Tutoring.Bots;

/// <summary>The server, as bots reach it.</summary>
internal sealed class Site(Uri url) : IDisposable
{
    private readonly HttpClient _http = new(new SocketsHttpHandler { MaxConnectionsPerServer = 8 })
    {
        BaseAddress = url,
        Timeout = TimeSpan.FromMinutes(5),
    };

    public async Task<Account> SignInAsync(Role role, string name, string? secret = null)
    {
        using var response = await _http.PostAsJsonAsync("/api/sign-in", new SignInRequest(role.Name(), name, secret));
        return await ReadAsync<Account>(response);
    }

    public BelfryClient Connect(Account account) => new(new Uri(url, "/faye"), new BelfryClientOptions { Token = account.Token });

    public async Task<Transcript> ReadTranscriptAsync(Account reader, string chatId)
    {
        using var request = new HttpRequestMessage(HttpMethod.Get, $"/api/chats/{chatId}");
        request.Headers.Authorization = new AuthenticationHeaderValue("Bearer", reader.Token);
        using var response = await _http.SendAsync(request);
        return await ReadAsync<Transcript>(response);
    }

    public void Dispose() => _http.Dispose();

    private static async Task<T> ReadAsync<T>(HttpResponseMessage response) => response.IsSuccessStatusCode
        ? (await response.Content.ReadFromJsonAsync<T>())!
        : throw new HttpRequestException(response.Content.Headers.ContentType?.MediaType == "application/json"
            ? (string?)(await response.Content.ReadFromJsonAsync<JsonObject>())?["error"]
            : $"The server answered {(int)response.StatusCode}.");
}
